"""The kinds of argument that the public functions take, named for type checkers and editors.

SymPy and mpmath ship no types, so a checker reads their classes as `Any`, and a union with one of
them would accept every argument. Their objects are therefore described here by protocols. This
also keeps the module free of slow imports.
"""

from collections.abc import Callable, Iterator
from os import PathLike
from typing import (
    Any,
    Literal,
    Protocol,
    SupportsComplex,
    SupportsFloat,
    SupportsIndex,
    TypeAlias,
    TypeVar,
)

_Item_co = TypeVar("_Item_co", covariant=True)


class Listed(Protocol[_Item_co]):
    """A list, tuple or array. Unlike `Sequence`, it admits NumPy's arrays and excludes text."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[_Item_co]: ...
    def __getitem__(self, index: int, /) -> object: ...
    # A string does not match this, because only strings can be looked for in it.
    def __contains__(self, item: object, /) -> bool: ...


class SymPyObject(Protocol):
    """A SymPy expression, symbol, condition, polynomial or matrix."""

    @property
    def free_symbols(self) -> object: ...


class HasExpression(Protocol):
    """An object that stands for a SymPy expression, such as a known integral or a bump."""

    def _sympy_(self) -> object: ...


class RandomSource(Protocol):
    """NumPy's `Generator`, `BitGenerator` or `SeedSequence`."""

    def spawn(self, n_children: int, /) -> object: ...


class LegacyRandomSource(Protocol):
    """NumPy's `RandomState`."""

    def random_sample(self) -> object: ...


# A real number that is taken at its exact value: an int, float, Fraction or Decimal, a number of
# NumPy, SymPy or mpmath, or text such as "1/3" and "0.1".
ExactNumber: TypeAlias = str | SupportsFloat
# A whole number that may be large, and so may be written as 1e6.
Count: TypeAlias = SupportsIndex | float
# The exponent p of an L_p norm: a number of at least 1, or "inf".
Exponent: TypeAlias = ExactNumber
# The d coordinates of a point. For d = 1 a bare number will do.
PointLike: TypeAlias = Listed[ExactNumber] | ExactNumber
Points: TypeAlias = Listed[PointLike]
# Numbers in lists or arrays of any depth.
NestedNumbers: TypeAlias = Listed["NestedNumbers | ExactNumber"]
# A pair (a, b) for each axis, or a single pair for d = 1.
Bounds: TypeAlias = Listed[Listed[ExactNumber] | ExactNumber]

Cell: TypeAlias = Literal["cube", "simplex", "prism", "pyramid"]
# The polynomials of total degree below s, or those of degree below s along each axis.
Space: TypeAlias = Literal["total", "tensor"]
NodeSetName: TypeAlias = Literal["grid", "leja"]
Nodes: TypeAlias = NodeSetName | Points
# The shift of a table's nodes: a point of the unit cube, or "symbolic".
Shift: TypeAlias = PointLike
# The shift of a rule's nodes: none, one for all cells, or one for each cell.
ShiftKind: TypeAlias = bool | Literal["cells"]
FilePath: TypeAlias = str | PathLike[str]
# The nodes and the weights of a rule, each as numbers or in a file.
NodesAndWeights: TypeAlias = tuple[Points | FilePath, Listed[ExactNumber] | FilePath]
TableFormat: TypeAlias = Literal[
    "text", "csv", "json", "latex", "c", "fortran", "julia", "rust", "python", "npz"
]

# Whatever `numpy.random.default_rng` takes. None asks for fresh entropy.
Seed: TypeAlias = SupportsIndex | Listed[SupportsIndex] | RandomSource | LegacyRandomSource | None

# One real or complex function, given as text, as a SymPy expression or as a constant.
Formula: TypeAlias = str | SymPyObject | HasExpression | complex | SupportsFloat
# The components of a vector integrand.
Formulas: TypeAlias = Listed[Formula]
FormulaLike: TypeAlias = Formula | Formulas
Function: TypeAlias = Callable[..., complex | SupportsFloat | SupportsComplex | Listed[object]]
IntegrandLike: TypeAlias = Formula | Formulas | Function
# The names of the variables in order, as in ["r", "t"] or "r t".
VariableNames: TypeAlias = str | SymPyObject | Listed[str | SymPyObject]

# A result in doubles. It is a float unless the integrand turns out to be complex or to have
# several components, which the type of a text or a callable does not show. The `Any` lets a
# caller narrow it with `isinstance`, while a checker still holds every use to that of a float.
FloatResult: TypeAlias = float | Any
