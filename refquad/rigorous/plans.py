"""A proof takes nothing in a plan on trust."""

from refquad.errors import BadValueError


class InvalidPlanError(BadValueError):
    """A plan breaks a condition of its proof, or does not give what is claimed."""


def require(holds: object, condition: str) -> None:
    if not holds:
        raise InvalidPlanError(f"the plan is not valid: it must have {condition}")
