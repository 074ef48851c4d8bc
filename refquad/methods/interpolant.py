"""Interpolating a user's f: the element in each arithmetic, and advice if a node has no value."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from refquad.exact.element import Element, element_of
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, Lift
from refquad.exact.scv import Interpolant, OnPoints
from refquad.integrands.base import NotFiniteError


@lru_cache(maxsize=64)
def element_in(point_set: PointSet, lift: Lift) -> Element:
    return element_of(point_set).lifted(lift)


def interpolate(element: Element | None, shift: Array | None, f_i: OnPoints) -> Interpolant:
    """`Interpolant.through`, whose refusal says that the point is a node."""
    try:
        return Interpolant.through(element, shift, f_i)
    except NotFiniteError as error:
        raise with_advice_on_nodes(error) from error.__cause__


class NodeError(NotFiniteError):
    """f has no finite value at an interpolation node."""


def with_advice_on_nodes(error: NotFiniteError) -> NodeError:
    """The advice that holds for every rule."""
    return NodeError(
        f"{error}. That is an interpolation node. Give f a finite value there, best its limit, as "
        'in "Piecewise((1, x == 0), (sin(x)/x, True))"; the integral stays the same'
    )


@contextmanager
def advising(way_around_nodes: str | None) -> Iterator[None]:
    """Add a rule's own advice to the refusal of a node."""
    try:
        yield
    except NodeError as error:
        if way_around_nodes is None:
            raise
        raise NotFiniteError(f"{error}. Or {way_around_nodes}") from error.__cause__
