"""The picture of one run of SCV that opens docs/method.md. It needs matplotlib.

Draw it with `python -m refquad.experiments.illustration > docs/figures/one-run.png`.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import IO

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from refquad.exact.rationals import Array, nearest_double
from refquad.exact.scv import Interpolant, in_cells
from refquad.methods.scv.rules import SCV

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_NODES = {"marker": "s", "color": _BLUE, "mec": "white", "ms": 7, "ls": "", "zorder": 4}
_SAMPLES = {"marker": "o", "color": _ORANGE, "mec": "white", "ms": 7.5, "ls": "", "zorder": 5}
_PER_AXIS = 60  # the resolution of a cell's curve or surface


@dataclass(frozen=True)
class DrawnPoints:
    """Some points of every cell, with what the rule computes there."""

    x: Array  # (d, points, cells)
    f: Array  # (points, cells)
    residual: Array

    @property
    def g(self) -> Array:
        return np.asarray(self.f - self.residual)


@dataclass(frozen=True)
class DrawnRun:
    """One run of a rule, and a fine grid in each of its cells."""

    rule: SCV
    nodes: DrawnPoints
    samples: DrawnPoints
    grid: DrawnPoints

    @classmethod
    def of(cls, f: Callable[[Array], Array], rule: SCV, seed: int) -> "DrawnRun":
        def values(x: Array) -> Array:
            return f(x)[None]

        strata = rule._scheme
        placement = strata.cells.placement(range(strata.cells.count), nearest_double)
        element = strata.element(nearest_double)
        assert element is not None  # only stratified sampling has none
        f_i = partial(in_cells, values, placement.place)
        g = Interpolant.through(element, None, f_i)

        def at(local: Array) -> DrawnPoints:
            found = f_i(local)
            residuals = found - g(local)
            return DrawnPoints(placement.place(local)[:, :, 0], found[:, 0, 0], residuals[:, 0, 0])

        grid = np.indices([_PER_AXIS] * rule.d).reshape(rule.d, -1, 1, 1) / (_PER_AXIS - 1)
        samples = rule.draw(seed).samples.T[:, :, None]
        return cls(rule, at(element.nodes[..., None, None]), at(samples), at(grid))


def save(stream: IO[bytes]) -> None:
    line = DrawnRun.of(lambda x: 1.2 + x[0] + np.sin(8 * x[0]), SCV(2, 1, 4, nodes="leja"), seed=3)
    square = DrawnRun.of(
        lambda x: np.exp(-4 * (x[0] - 0.6) ** 2 - 3 * (x[1] - 0.4) ** 2),
        SCV(2, 2, 3, nodes="leja"),
        seed=3,
    )
    with matplotlib.style.context("default"):
        figure = Figure(figsize=(9.6, 7.8), layout="constrained")
        top, bottom = figure.subfigures(2, height_ratios=(1, 1.2))
        _draw_line(line, *top.subplots(1, 2))
        _draw_square(square, *bottom.subplots(1, 2))
        for row, rule in ((top, line.rule), (bottom, square.rule)):
            title = f"d = {rule.d}: {rule.m**rule.d} cells, each with {rule.n0} nodes"
            row.suptitle(f"{title} and {rule.samples} samples", weight="bold")
        top.legend(loc="outside lower center", ncols=5, frameon=False)
        figure.savefig(stream, format="png", dpi=110)


def _draw_line(run: DrawnRun, left: Axes, right: Axes) -> None:
    x, samples = run.grid.x[0], run.samples
    left.plot(x.T.ravel(), run.grid.f.T.ravel(), color="0.15", label="integrand f")
    left.plot(x, run.grid.g, color=_BLUE, lw=2)[0].set_label("interpolant g")
    left.plot(run.nodes.x.ravel(), run.nodes.f.ravel(), **_NODES, label="nodes")
    left.plot(samples.x.ravel(), samples.f.ravel(), **_SAMPLES, label="random samples")
    left.vlines(samples.x, samples.g, samples.f, color=_ORANGE, lw=2, label="their residuals")
    for cell_x, g, residual in zip(x.T, run.grid.g.T, run.grid.residual.T, strict=True):
        left.fill_between(cell_x, g, color=_BLUE, alpha=0.12, lw=0)
        right.fill_between(cell_x, residual, color=_ORANGE, alpha=0.12, lw=0)
    right.axhline(0, color=_BLUE, lw=1)
    right.plot(x, run.grid.residual, color="0.15")
    right.plot(run.nodes.x.ravel(), run.nodes.residual.ravel(), **_NODES)
    right.plot(samples.x.ravel(), samples.residual.ravel(), **_SAMPLES)
    right.vlines(samples.x, 0, samples.residual, color=_ORANGE, lw=2)
    left.set_ylim(bottom=0)
    _frame(run.rule, left, right)


def _draw_square(run: DrawnRun, left: Axes, right: Axes) -> None:
    reach = abs(run.grid.residual).max()
    x, y = run.grid.x.reshape(2, _PER_AXIS, _PER_AXIS, -1)
    for axes, values, colours, (low, high) in (
        (left, run.grid.g, "Blues", (run.grid.g.min(), run.grid.g.max())),
        (right, run.grid.residual, "PuOr_r", (-reach, reach)),
    ):
        for cell_x, cell_y, z in zip(x.T, y.T, values.reshape(x.shape).T, strict=True):
            surface = axes.contourf(cell_x, cell_y, z, np.linspace(low, high, 22), cmap=colours)
        axes.figure.colorbar(surface, ticks=MaxNLocator(6))
        axes.plot(*run.nodes.x.reshape(2, -1), **_NODES, clip_on=False)
        axes.plot(*run.samples.x.reshape(2, -1), **_SAMPLES, clip_on=False)
        axes.set(aspect="equal", ylim=(0, 1))
    _frame(run.rule, left, right)


def _frame(rule: SCV, left: Axes, right: Axes) -> None:
    """The titles, and grid lines on the faces of the cells."""
    left.set_title("The interpolant g is integrated exactly", size=11)
    right.set_title("The residual f − g is sampled", size=11)
    faces = [Fraction(i, rule.m) for i in range(rule.m + 1)]
    for axes in (left, right):
        axes.set(xlim=(0, 1))
        for axis in (axes.xaxis, axes.yaxis)[: rule.d]:
            axis.set_ticks([*map(float, faces)], [*map(str, faces)])
            axis.grid(color="0.4")


if __name__ == "__main__":
    save(sys.stdout.buffer)
