"""A picture of adaptive partitions: `python -m refquad.experiments.partitions > FILE`."""

import sys
from typing import BinaryIO

from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from refquad.integration.integrate import integrate

_INTEGRANDS = ("exp(x y) (x^2 + y^2 < 0.8)", "1/sqrt(x^2 + y^2)", "exp(-y) sqrt(abs(x - 0.37))")
_BUDGET = 20_000


def save(stream: BinaryIO) -> None:
    figure = Figure(figsize=(10.5, 3.4), layout="constrained")
    panels = figure.subplots(1, len(_INTEGRANDS))
    for axes, f in zip(panels, _INTEGRANDS, strict=True):
        cells = integrate(f, [(0, 1), (0, 1)], _BUDGET, adapt=True, rng=0).rule.cells
        boxes = [Rectangle((x, y), u - x, v - y) for (x, y), (u, v), _, _ in cells]
        patches = PatchCollection(boxes, cmap="YlGnBu", norm=LogNorm(1, 32), ec="0.25", lw=0.4)
        patches.set_array([cell.s for cell in cells])
        axes.add_collection(patches)
        axes.set(aspect="equal", xlim=(0, 1), ylim=(0, 1), xticks=[0, 1], yticks=[0, 1])
        axes.set_title(f"{f}: {len(cells)} cells", size=10)
    bar = figure.colorbar(
        patches, ax=panels, label="order s", ticks=[1, 2, 4, 8, 16, 32], format="%d"
    )
    bar.minorticks_off()
    figure.savefig(stream, format="png", dpi=100)


if __name__ == "__main__":
    save(sys.stdout.buffer)
