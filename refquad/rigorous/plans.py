"""A proof takes nothing in a plan on trust."""

from refquad.errors import BadValueError


class InvalidPlanError(BadValueError):
    """A plan breaks a condition of the proof that it is for."""


def require(holds: object, condition: str) -> None:
    if not holds:
        raise InvalidPlanError(f"the plan is not valid: it must have {condition}")
