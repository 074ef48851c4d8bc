"""The figures. Importing this module needs matplotlib; its global settings are left alone."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import IO

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refquad.confidence.law.error_law import ErrorLaw
from refquad.exact.rationals import Array
from refquad.experiments.laws import Computed
from refquad.experiments.simulation import Series
from refquad.experiments.tables import least_delta
from refquad.progress import with_progress

# From the palette of Okabe and Ito, which survives colour blindness.
_COLOURS = {"CV": "#0072b2", "CV+MoM": "#d55e00", "SCV": "#009e73", "median of SCV": "#cc79a7"}
_COLOURS |= {"shared shift": "#d55e00", "own shifts": "#0072b2"}
_OTHER_COLOUR = "#e69f00"
_SIDESTEP = {"CV": 0.84, "CV+MoM": 1, "SCV": 1.19}  # keeps the dots of equal n apart
_TITLES = {"paper": "the test function (30)", "singular": "max(x1, .., xd)^(-2d/5)"}
_TITLES |= {"witness": "the shared shift's witness"}
_TITLE_LENGTH = 40
_DOTS = 1_000
_BINS = 140
_DELTAS = 48
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.92",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "svg.hashsalt": "refquad",  # with no dates either, equal data give equal bytes
}
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _Drawing(ABC):
    integrand: str

    def save(self, stream: IO[bytes], file_format: str) -> None:
        with matplotlib.style.context(["default", _STYLE]):
            self.figure().savefig(
                stream, format=file_format, dpi=120, metadata=_NO_DATE[file_format]
            )

    def figure(self) -> Figure:
        figure = Figure(figsize=(7.5, 4.8), layout="constrained")
        name = _TITLES.get(self.integrand, self.integrand)
        name = name if len(name) <= _TITLE_LENGTH else f"{name[:_TITLE_LENGTH]}..."
        figure.suptitle(self._draw(figure, name), parse_math=False)
        return figure

    @abstractmethod
    def _draw(self, figure: Figure, name: str) -> str:
        """Draws, and returns the title for an integrand of this name."""


@dataclass(frozen=True)
class Picture(_Drawing):
    """What the figure of an experiment shows."""

    experiment: str
    integrand: str
    s: int
    d: int
    series: Sequence[Series]
    thresholds: Sequence[float] = ()
    laws: Sequence[ErrorLaw] = ()  # of each series in a histogram, or none

    def _draw(self, figure: Figure, name: str) -> str:
        {"rates": _rates, "histogram": _histogram}.get(self.experiment, _tails)(figure, self)
        return f"{len(self.series[0].errors):,} runs on {name}, s = {self.s}, d = {self.d}"


@dataclass(frozen=True)
class LawPicture(_Drawing):
    """The error (3) against delta, as a band between its certified bounds."""

    integrand: str
    laws: Sequence[Computed]
    least_delta: float

    def _draw(self, figure: Figure, name: str) -> str:
        axes = figure.subplots()
        deltas = np.geomspace(0.5, min(self.least_delta, 0.01), _DELTAS)
        for (method, m, rule), law in self.laws:
            found = [law.quantile(delta) for delta in with_progress(deltas, "drawing")]
            lower, upper = [e.lower for e in found], [e.upper for e in found]
            colour = _COLOURS.get(method.removeprefix("median of "), _OTHER_COLOUR)
            axes.fill_between(deltas, lower, upper, color=colour, alpha=0.25, lw=0)
            axes.plot(deltas, lower, color=colour, lw=1.4)
            axes.plot(
                deltas, upper, color=colour, lw=1.4, label=f"{method}, m = {m}, n = {rule.n:,}"
            )
        _against_delta(axes, deltas)
        axes.set_ylim(bottom=0)
        return f"Certified lower and upper bounds for {name}"


def _rates(figure: Figure, picture: Picture) -> None:
    axes = figure.subplots()
    for method, sidestep in _SIDESTEP.items():
        own = [one for one in picture.series if one.method == method]
        for one in own:
            errors = abs(one.errors[:_DOTS])
            n = np.full(len(errors), one.n * sidestep)
            axes.plot(
                n, errors, ".", color=_COLOURS[method], alpha=0.07, mew=0, ms=9, rasterized=True
            )
        if own:
            n, largest = zip(*((one.n, abs(one.errors).max()) for one in own), strict=True)
            axes.plot(
                n, largest, "o-", color=_COLOURS[method], ms=4, label=f"{method}, largest error"
            )
    axes.set(xscale="log", xlabel="function values n", ylabel="absolute error")
    positive = [abs(one.errors[one.errors != 0]) for one in picture.series if one.errors.any()]
    if positive:
        # The guides start level with the first largest error; the few luckiest runs are cut off.
        n, top = np.array([picture.series[0].n, picture.series[-1].n]), positive[0].max()
        worst = Fraction(picture.s, picture.d)
        guides = {"deterministic": (worst, ":"), "randomized": (worst + Fraction(1, 2), "--")}
        for kind, (rate, dashes) in guides.items():
            label = f"$n^{{-{rate}}}$, the best {kind} rate"
            axes.plot(n, top * (n / n[0]) ** -float(rate), dashes, color="0.3", lw=1, label=label)
        bottom = min(np.quantile(errors, 0.02) for errors in positive)
        axes.set(yscale="log", ylim=(bottom / 5, 3 * max(errors.max() for errors in positive)))
    axes.grid()
    axes.legend(loc="lower left")


def _histogram(figure: Figure, picture: Picture) -> None:
    panels = figure.subplots(len(picture.series), sharex=True, squeeze=False)[:, 0]
    extremes = [end for one in picture.series for end in (one.errors.min(), one.errors.max(), 0)]
    edges = np.histogram_bin_edges(extremes, _BINS)
    for axes, one in zip(panels, picture.series, strict=True):
        axes.stairs(
            np.histogram(one.errors, edges)[0], edges, fill=True, color=_COLOURS[one.method]
        )
        axes.set(yscale="log", ylabel="runs", ylim=(0.5, len(one.errors)))
        axes.axvline(0, color="0.2", lw=0.8)
        for threshold in picture.thresholds:
            for end in (-threshold, threshold):
                axes.axvline(end, color="0.5", lw=0.8, ls=":")
        shares = [f"beyond {t:g}: {one.share_beyond(t):.2%}" for t in picture.thresholds]
        text = "\n".join([f"{one.method}, m = {one.m}, n = {one.n:,}", *shares])
        axes.text(0.01, 0.97, text, transform=axes.transAxes, va="top")
    for axes, one, law in zip(panels, picture.series, picture.laws, strict=False):
        _expected_counts(axes, law, edges, len(one.errors))
    if picture.laws:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center")
    margin = (edges[-1] - edges[0]) / 15
    panels[-1].set(xlabel="estimate − integral", xlim=(edges[0] - margin, edges[-1] + margin))


def _expected_counts(axes: Axes, law: ErrorLaw, edges: Array, runs: int) -> None:
    found = [law.cdf(edge) for edge in with_progress(edges, "drawing")]
    lower, upper = runs * np.array([(cdf.lower, cdf.upper) for cdf in found]).T
    least, most = np.maximum(lower[1:] - upper[:-1], 0), upper[1:] - lower[:-1]
    axes.stairs(most, edges, baseline=least, fill=True, color="0.1", alpha=0.3, lw=0)
    centres, middle = (edges[1:] + edges[:-1]) / 2, np.diff(lower + upper) / 2
    label = "expected by the error law, in a band of certified bounds"
    axes.plot(centres, middle, color="0.1", lw=0.9, label=label)


def _tails(figure: Figure, picture: Picture) -> None:
    axes = figure.subplots()
    deltas = np.geomspace(0.5, least_delta(len(picture.series[0].errors)), 200)
    for one in picture.series:
        label = f"{one.method}, m = {one.m}, n = {one.n:,}"
        axes.plot(deltas, one.quantiles(deltas), color=_COLOURS[one.method], lw=2, label=label)
    if picture.integrand == "singular":  # f exceeds t with a probability of order t^(-5/2)
        guide = picture.series[0].quantiles(deltas[len(deltas) // 2]) * 1.4
        guide = guide * (deltas / deltas[len(deltas) // 2]) ** -0.4
        axes.plot(deltas, guide, "--", color="0.3", lw=1, label=r"$\delta^{-2/5}$")
    _against_delta(axes, deltas)
    if picture.experiment == "tails" and all(
        one.quantiles(deltas[-1]) > 0 for one in picture.series
    ):
        axes.set(yscale="log")


def _against_delta(axes: Axes, deltas: Array) -> None:
    axes.set(xscale="log", xlim=(deltas[0], deltas[-1]), xlabel=r"failure probability $\delta$")
    axes.set(ylabel=r"absolute error exceeded with probability $\delta$")
    axes.grid(which="both")
    axes.legend(loc="upper left")
