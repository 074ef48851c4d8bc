"""`refquad experiment`."""

import argparse
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from refquad.cli.executors import add_executor_options, executor_from
from refquad.cli.options import nodes_from
from refquad.errors import BadValueError, RefquadError, shown
from refquad.output import open_output
from refquad.parameters import as_count, as_dimension, as_fraction, as_order


class _Experiment(NamedTuple):
    """An experiment's summary for the help text, and its default options."""

    summary: str
    f: str
    s: int
    k: int
    runs: int


_EXPERIMENTS = {
    "rates": _Experiment("errors of CV, CV+MoM and SCV against n", "paper", 2, 11, 1_000),
    "histogram": _Experiment("their distributions at one m", "paper", 2, 11, 100_000),
    "tails": _Experiment("error quantiles of SCV and of its median", "singular", 1, 9, 100_000),
}
_PAPER_THRESHOLDS = ("2.5", "2.9")
_FIGURE_FORMATS = ("png", "svg", "pdf")


def configure(parser: argparse.ArgumentParser) -> None:
    subparsers = parser.add_subparsers(dest="experiment", required=True, metavar="EXPERIMENT")
    for name, usual in _EXPERIMENTS.items():
        subparser = subparsers.add_parser(name, help=usual.summary, allow_abbrev=False)
        add, default = subparser.add_argument, " (default: %(default)s)"
        add("f", nargs="?", default=usual.f, help=f"a formula, or a known integral's name{default}")
        add("--integral", metavar="VALUE", help="of f over the unit cube (default: worked out)")
        add("--s", default=usual.s, help=f"interpolate with total degree below S{default}")
        add("--d", default=2, help=f"the dimension{default}")
        if name == "rates":
            add("--m", nargs="+", help="the cells per axis (default: 1 2 4 .., to 4096 cells)")
        else:
            add("--m", nargs=1, default=[4], help="the cells per axis (default: 4)")
        add("--k", default=usual.k, help=f"the values in a median{default}")
        add("--nodes", default="grid", metavar="grid|leja|FILE", help=f"the point set{default}")
        add("--runs", default=usual.runs, help=f"of each rule{default}")
        add("--seed", default=0, help=f"the same seed gives the same data{default}")
        add("--beyond", nargs="+", metavar="E", help="report the share of errors beyond each E")
        add(
            "-o",
            "--output",
            action="append",
            default=[],
            metavar="FILE",
            help="the data (.csv, or - for stdout) or the figure (.png, .svg, .pdf); repeatable",
        )
        add_executor_options(subparser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.experiments import simulation, tables

    name, s, d = arguments.experiment, as_order(arguments.s), as_dimension(arguments.d)
    outputs = {path: _format_of(path) for path in arguments.output}
    figures = _figures() if set(outputs.values()) - {"csv"} else None
    k, nodes = as_count(arguments.k, "k"), nodes_from(arguments.nodes, d)
    subdivisions = {as_count(m, "m") for m in arguments.m or simulation.usual_subdivisions(d)}
    compared = simulation.median_trick if name == "tails" else simulation.control_variates
    contenders = [one for m in sorted(subdivisions) for one in compared(s, d, m, k, nodes)]
    thresholds = _thresholds(arguments)
    problem = simulation.as_problem(arguments.f, d, arguments.integral)
    with ExitStack() as files:
        streams = [
            (files.enter_context(open_output(path, binary=kind != "csv")), kind)
            for path, kind in outputs.items()
        ]
        with executor_from(arguments) as executor:
            series = simulation.simulate(
                problem, contenders, arguments.runs, seed=arguments.seed, executor=executor
            )
        for stream, kind in streams:
            if figures and kind != "csv":
                figures.Picture(name, problem.name, s, d, series, thresholds).save(stream, kind)
            else:
                stream.writelines(tables.csv_lines(series))
    summary = tables.summary_lines(series, thresholds, with_quantiles=name == "tails")
    (sys.stderr if "-" in outputs else sys.stdout).writelines(summary)
    return 0


def _format_of(path: str) -> str:
    kind = "csv" if path == "-" else Path(path).suffix.lower().lstrip(".")
    if kind not in ("csv", *_FIGURE_FORMATS):
        raise BadValueError(
            f"the name {shown(path)} does not say what to write; end it in .csv for the data, "
            "or in .png, .svg or .pdf for the figure"
        )
    return kind


def _thresholds(arguments: argparse.Namespace) -> list[float]:
    is_papers = arguments.experiment == "histogram" and arguments.f == "paper"
    words = arguments.beyond or (_PAPER_THRESHOLDS if is_papers else ())
    thresholds = [as_fraction(word, "--beyond") for word in words]
    if not all(0 <= threshold <= sys.float_info.max for threshold in thresholds):
        raise BadValueError("--beyond takes sizes of errors, from 0 up to the largest double")
    return list(map(float, thresholds))


def _figures() -> ModuleType:
    try:
        import_module("matplotlib")
    except ImportError:
        raise RefquadError(
            'a figure needs the "plot" extra: in a clone of refquad, pip install ".[plot]"; '
            "the data (-o FILE.csv) need none"
        ) from None
    return import_module("refquad.experiments.figures")
