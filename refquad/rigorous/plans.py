"""A proof takes nothing in a plan on trust."""

from refquad.kernel.steps import UnprovedError


def require(holds: object, condition: str) -> None:
    if not holds:
        raise UnprovedError(f"the plan is not valid: it must have {condition}")
