"""A SymPy constant that `pytest.approx` takes for a number.

pytest asks for strict equality of anything that is not registered with `numbers`. Registering
SymPy's own classes would change them for the whole process, so the constant gets a stand-in, of a
subclass. That leaves all work to the constant: SymPy picks some algorithms by the exact class,
and would evaluate a subclass without guarding against cancellation.
"""

import numbers
from functools import cache
from typing import Any

import sympy
from sympy.core.singleton import Singleton


def as_number(constant: sympy.Expr) -> sympy.Expr:
    """The same real constant, which also is a `numbers.Real`."""
    number = object.__new__(_subclass(constant.__class__))
    number.real = constant
    return number


@cache
def _subclass(kind: type) -> Any:
    # Printers go by the name, but a second singleton of one name would replace the first.
    name = "Real" * isinstance(kind, Singleton) + kind.__name__
    return numbers.Real.register(type(name, (_Real, kind), {}))


class _Real:
    __sympy__ = None  # so SymPy asks `_sympy_` for the plain constant before it uses this one
    real: Any = None
    imag = 0

    def __getattribute__(self, name: str) -> Any:
        return super().__getattribute__(name) if name in vars(_Real) else getattr(self.real, name)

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
