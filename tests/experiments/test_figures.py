"""The figures show the data."""

import io

import numpy as np
import pytest

import refquad as rq
from refquad.experiments.laws import laws_of
from refquad.experiments.simulation import Contender, Series

matplotlib = pytest.importorskip("matplotlib")
Picture = pytest.importorskip("refquad.experiments.figures").Picture
LawPicture = pytest.importorskip("refquad.experiments.figures").LawPicture

ERRORS = np.arange(-50.0, 150)
SERIES = [Series("SCV", 1, 6, ERRORS), Series("SCV", 2, 24, ERRORS / 8)]


def saved(picture, file_format):
    stream = io.BytesIO()
    picture.save(stream, file_format)
    return stream.getvalue()


def test_rates_joins_the_largest_errors_and_draws_both_rates():
    lines = Picture("rates", "x", 2, 2, SERIES).figure().axes[0].lines
    curves = [line.get_xydata().tolist() for line in lines if not line.get_label().startswith("_")]
    assert curves == [[[6, 149], [24, 149 / divisor]] for divisor in (8, 4, 8)]


def test_a_histogram_counts_every_run():
    for axes in Picture("histogram", "x", 2, 2, SERIES, [100]).figure().axes:
        assert axes.patches[0].get_data().values.sum() == 200


def test_a_histogram_draws_the_counts_that_the_law_expects():
    series = [Series("SCV", 1, 2, np.linspace(-0.35, 0.35, 1000))]
    law = rq.error_law("x", rq.Stratified(1, 1))  # uniform, so a bin of width 1/200 expects 5 runs
    axes = Picture("histogram", "x", 1, 1, series, laws=[law]).figure().axes[0]
    most, _, least = axes.patches[1].get_data()
    assert all(4 < low <= 5 <= high < 6 for low, high in zip(least, most, strict=True))
    assert axes.lines[-1].get_ydata() == pytest.approx(5, rel=0.1)


def test_the_figure_of_a_law_brackets_the_error_at_each_delta():
    laws = laws_of("x", [Contender("stratified", 1, rq.Stratified(1, 1))])
    lower, upper = LawPicture("x", laws, 1e-12).figure().axes[0].lines
    deltas = lower.get_xdata()
    assert deltas[[0, -1]].tolist() == [0.5, 1e-12]
    assert all(lower.get_ydata() < (1 - deltas) / 2)
    assert all(upper.get_ydata() > (1 - deltas) / 2)
    assert upper.get_ydata() == pytest.approx(lower.get_ydata(), rel=0.01)


def test_tails_draws_the_quantiles():
    curve = Picture("tails", "singular", 1, 2, SERIES).figure().axes[0].lines[0].get_xydata()
    assert curve[[0, -1]].ravel().tolist() == pytest.approx([0.5, 50, 0.05, 139])


@pytest.mark.filterwarnings("error:Data has no positive", "error:Attempt")
@pytest.mark.parametrize("experiment", ["rates", "histogram", "tails"])
def test_errors_of_zero_can_be_drawn_and_a_title_stays_text(experiment):
    picture = Picture(experiment, r"$\no$", 2, 2, [Series("SCV", 1, 6, np.zeros(2))])
    assert rb"$\no$" in saved(picture, "svg")


def test_a_figure_neither_reads_nor_changes_the_global_style():
    picture = Picture("tails", "x", 1, 2, SERIES)
    with matplotlib.rc_context({"font.size": 30}):
        styled = saved(picture, "svg")
        assert matplotlib.rcParams["font.size"] == 30
    assert styled == saved(picture, "svg")
