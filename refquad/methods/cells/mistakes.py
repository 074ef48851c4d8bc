"""Meshes that follow another program's conventions, refused by naming the convention."""

from typing import Any

import numpy as np

from refquad.errors import BadValueError

_NO_SURFACES = "MeshSCV integrates over volumes, and not over curves or surfaces in a larger space"


def check_layout(vertices: list[Any], simplices: list[Any]) -> None:
    """Refuse two tables that do not fit each other. Single rows are checked elsewhere."""
    try:
        points, indices = np.array(vertices, dtype=object), np.array(simplices, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return
    if points.ndim == 1 and not any(np.ndim(point) for point in points):
        points = points[:, None]
    if points.ndim == indices.ndim == 2 and points.size and indices.size:
        causes = _causes(points, indices)
        if causes:
            raise BadValueError(". Also, ".join(causes))


def _causes(points: Any, indices: Any) -> list[str]:
    causes = []
    if len(points) < points.shape[1] and len(points) <= indices.max() <= points.shape[1]:
        causes.append(
            f"vertices has shape {points.shape} and seems to be transposed: it needs one row for "
            "each vertex, so pass np.transpose(vertices)"
        )
        points = points.T
    if indices.shape[1] != points.shape[1] + 1:
        causes.append(_wrong_width(points, indices))
    if indices.min() >= 1 and indices.max() == len(points):
        causes.append(
            f"simplices names vertex {len(points)}, which does not exist, and never vertex 0: its "
            "indices seem to count from 1, but must count from 0, so pass np.array(simplices) - 1"
        )
    return causes


def _wrong_width(points: Any, indices: Any) -> str:
    d, (count, width) = points.shape[1], indices.shape
    fact = f"in d = {d} a simplex must have d + 1 = {d + 1} vertices, not {width}"
    constant = _constant_axes(points.tolist())
    if width > 1 and 0 < d + 1 - width <= len(constant):
        return f"{fact}: {_drop(constant[width - d - 1 :], d)}"
    guesses = []
    if count == d + 1 and all(len(set(column)) == count for column in indices.T):
        guesses.append(
            f"simplices has shape {indices.shape} and seems to be transposed: it needs one row "
            "for each simplex, so pass np.transpose(simplices)"
        )
    if 1 < width <= d:
        guesses.append(f"if these cells lie on a curve or a surface: {_NO_SURFACES}")
    elif width > d + 1:
        guesses.append(
            'if these are other cells, name them, as quadrilaterals by cell="cube"; of a curved '
            "element, keep the corners"
        )
    return f"{fact}; {'. Or, '.join(guesses)}" if guesses else fact


def all_flat(vertices: list[list[Any]]) -> str:
    """The warning on a mesh without volume, over which every integral is 0."""
    d, constant = len(vertices[0]), _constant_axes(vertices)
    way_out = f"check the indices and the vertices. {_NO_SURFACES}"
    if 0 < len(constant) < d:
        way_out = f'{_drop(constant, d)}, and for quadrilaterals give cell="cube"'
    return f"every simplex is flat, so the mesh has no volume in d = {d}; {way_out}"


def _constant_axes(vertices: list[list[Any]]) -> list[int]:
    columns = enumerate(zip(*vertices, strict=True))
    return [axis for axis, column in columns if all(x == column[0] for x in column)]


def _drop(axes: list[int], d: int) -> str:
    names = " and ".join("xyz"[axis] if d <= 3 else f"x{axis + 1}" for axis in axes)
    kept = [axis for axis in range(d) if axis not in axes]
    return (
        f"all vertices have the same {names}, so drop the {names} column with "
        f"np.array(vertices)[:, {kept}]"
    )
