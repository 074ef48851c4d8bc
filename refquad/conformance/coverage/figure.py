"""Stated against true error. Importing this module needs matplotlib."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from refquad.conformance.coverage.counting import Case

_COLOURS = {"held": "#0072b2", "missed, with a warning": "#e69f00", "missed silently": "#d5003c"}
_RANGE = (1e-17, 1e2)  # of relative errors; zero and infinity are drawn at its ends
_PANELS_ACROSS = 5


def figure_of(cases: Sequence[Case]) -> Figure:
    families = list(dict.fromkeys(case.family for case in cases))
    across = min(len(families), _PANELS_ACROSS)
    down = math.ceil(len(families) / across)
    figure = Figure(figsize=(max(2.5 * across, 6), max(2.3 * down + 0.8, 4)), layout="constrained")
    for number, family in enumerate(families, start=1):
        axes = figure.add_subplot(down, across, number, xscale="log", yscale="log", title=family)
        answered = [case for case in cases if case.family == family and not case.lost]
        rows = [(case.error, case.stated, abs(case.integral)) for case in answered]
        true, stated, size = np.reshape(rows, (-1, 3)).T
        with np.errstate(all="ignore"):
            points = np.clip([true / size, stated / size], *_RANGE)
        kinds = np.array([case.missed * (1 + (case.warning is None)) for case in answered])
        for kind, (label, colour) in enumerate(_COLOURS.items()):
            axes.plot(*points[:, kinds == kind], ".", color=colour, ms=3, label=label)
        ends = (points.min(initial=_RANGE[1]) / 3, points.max(initial=_RANGE[0]) * 3)
        axes.plot(ends, ends, color="0.6", lw=0.8, zorder=0)
        axes.minorticks_off()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("true error, relative")
    figure.supylabel("stated error, relative")
    return figure
