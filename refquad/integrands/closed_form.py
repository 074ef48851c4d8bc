"""A SymPy constant that `pytest.approx` takes for a number.

pytest asks for strict equality of anything that is not registered with `numbers`. Registering
SymPy's own classes would change them for the whole process, so the constant gets a subclass.
"""

import numbers
from functools import cache, cached_property
from typing import Any

import sympy
from sympy.core.singleton import Singleton


def as_number(constant: sympy.Expr) -> sympy.Expr:
    """The same real constant, which also is a `numbers.Real`."""
    number = sympy.Basic.__new__(_subclass(constant.__class__), *constant.args)
    slots = {slot for kind in type(constant).__mro__ for slot in vars(kind).get("__slots__", ())}
    for slot in slots - {*sympy.Basic.__slots__}:  # those hold caches, which must not be shared
        setattr(number, slot, getattr(constant, slot))
    number.real = constant
    return number


@cache
def _subclass(kind: type) -> Any:
    # Printers go by the name, but a second singleton of one name would replace the first.
    name = "Real" * isinstance(kind, Singleton) + kind.__name__
    return numbers.Real.register(type(name, (_Real, kind), {"func": kind}))


class _Real:
    __sympy__ = None  # so SymPy asks `_sympy_` for the plain constant before it uses this one
    imag = 0

    @cached_property
    def real(self: Any) -> sympy.Expr:
        return self.func(*self.args)

    def _sympy_(self) -> sympy.Expr:
        return self.real

    def __eq__(self, other: object) -> Any:
        return self.real.__eq__(other.real if isinstance(other, _Real) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.real)

    def __reduce_ex__(self, protocol: object) -> Any:
        return as_number, (self.real,)

    # pytest prints its tolerance, a multiple of the absolute value, in the format of a float.
    def __abs__(self) -> sympy.Expr:
        return as_number(abs(self.real))

    def __rmul__(self, factor: Any) -> Any:
        return as_number(factor * self.real) if isinstance(factor, float) else factor * self.real

    def __format__(self, form: str) -> str:
        return format(float(self.real) if form[-1:] in ("e", "n") else self.real, form)
