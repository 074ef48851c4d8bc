"""Which of a caller's names is which coordinate."""

import re
from typing import Any

from refquad.errors import BadValueError, shown
from refquad.formulas.tree import Node, coordinate_node
from refquad.parameters import as_list

_NUMBERED = re.compile(r"x_?([1-9][0-9]{0,5})")
_LETTERS = ("x", "y", "z")


class Variables:
    """The names of one integrand: those listed by the caller, or else x1..xd, or x, y, z."""

    def __init__(self, d: int, listed: Any = None) -> None:
        self._d = d
        self.listed = None if listed is None else _names(listed, d)
        self._first_usual: str | None = None

    def declares(self, name: str) -> bool:
        """Whether the caller listed the name. It then hides a constant or function."""
        return self.listed is not None and name in self.listed

    @staticmethod
    def is_usual(name: str) -> bool:
        return name in _LETTERS or _NUMBERED.fullmatch(name) is not None

    def node(self, name: str) -> Node:
        """The coordinate that a name means."""
        if self.listed is not None:
            if name not in self.listed:
                raise BadValueError(f"{shown(name)} is not among the variables {list(self.listed)}")
            return coordinate_node(self.listed.index(name))
        if not self.is_usual(name):
            raise BadValueError(
                f"unknown symbol {shown(name)}: the variables are x1..xd or x, y, z; "
                "put a number in its place, or list your own names as the variables"
            )
        first = self._first_usual = self._first_usual or name
        if (first in _LETTERS) != (name in _LETTERS):
            raise BadValueError(f"{first} and {name} mix two namings: use x1..xd or x, y, z")
        axis = _LETTERS.index(name) if name in _LETTERS else int(name.lstrip("x_")) - 1
        if axis >= self._d:
            raise BadValueError(f"{name} is variable number {axis + 1}, but d = {self._d}")
        return coordinate_node(axis)


def _names(listed: Any, d: int) -> tuple[str, ...]:
    if _is_name(listed):
        listed = str(listed).replace(",", " ").split()
    items = as_list(listed, "variables")
    names = [str(item) for item in items if _is_name(item)]
    if len(items) != d or len(set(names)) != d:
        raise BadValueError(f"variables must list d = {d} different names, not {shown(items)}")
    return tuple(names)


def _is_name(value: object) -> bool:
    """Text, or one of SymPy's symbols."""
    return isinstance(value, str) or getattr(value, "is_Symbol", False) is True
