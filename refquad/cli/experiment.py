"""`refquad experiment`."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import NamedTuple

from refquad.cli.executors import add_executor_options, executor_from
from refquad.cli.options import nodes_from
from refquad.cli.outputs import Outputs
from refquad.errors import BadValueError
from refquad.parameters import as_count, as_dimension, as_fraction, as_order


class _Experiment(NamedTuple):
    """An experiment's summary for the help text, and its default options."""

    summary: str
    f: str
    s: int
    k: int | None  # None if there is no median
    runs: int
    d: int = 2
    m: int = 4


_EXPERIMENTS = {
    "rates": _Experiment("errors of CV, CV+MoM and SCV against n", "paper", 2, 11, 1_000),
    "histogram": _Experiment("their distributions at one m", "paper", 2, 11, 100_000),
    "tails": _Experiment("error quantiles of SCV and of its median", "singular", 1, 9, 100_000),
    "shifts": _Experiment("error quantiles of both shifts", "witness", 2, None, 100_000, d=5, m=2),
}
_PAPER_THRESHOLDS = ("2.5", "2.9")


def configure(parser: argparse.ArgumentParser) -> None:
    subparsers = parser.add_subparsers(dest="experiment", required=True, metavar="EXPERIMENT")
    for name, usual in _EXPERIMENTS.items():
        subparser = subparsers.add_parser(name, help=usual.summary, allow_abbrev=False)
        add, default = subparser.add_argument, " (default: %(default)s)"
        add("f", nargs="?", default=usual.f, help=f"a formula, or a known integral's name{default}")
        add("--integral", metavar="VALUE", help="of f over the unit cube (default: worked out)")
        add("--s", default=usual.s, help=f"interpolate with total degree below S{default}")
        add("--d", default=usual.d, help=f"the dimension{default}")
        if name == "rates":
            add("--m", nargs="+", help="the cells per axis (default: 1 2 4 .., to 4096 cells)")
        else:
            add("--m", nargs=1, default=[usual.m], help=f"the cells per axis (default: {usual.m})")
        if usual.k:
            add("--k", default=usual.k, help=f"the values in a median{default}")
        else:
            add("--p", default="12/5", help=f"the witness has norm 1 in W_p^s{default}")
            add("--delta", default="1e-3", help=f"and is made for this probability{default}")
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
    from refquad.experiments import laws, simulation, tables

    name, s, d = arguments.experiment, as_order(arguments.s), as_dimension(arguments.d)
    outputs = Outputs(arguments.output, "csv")
    nodes = nodes_from(arguments.nodes, d)
    subdivisions = {as_count(m, "m") for m in arguments.m or simulation.usual_subdivisions(d)}
    if name == "shifts":
        contenders = simulation.both_shifts(s, d, min(subdivisions), nodes)
    else:
        k = as_count(arguments.k, "k")
        compared = simulation.median_trick if name == "tails" else simulation.control_variates
        contenders = [one for m in sorted(subdivisions) for one in compared(s, d, m, k, nodes)]
    usual = _PAPER_THRESHOLDS if (name, arguments.f) == ("histogram", "paper") else ()
    thresholds = list(map(float, thresholds_from(arguments.beyond or usual)))
    if (name, arguments.f) != ("shifts", "witness"):
        problem = simulation.as_problem(arguments.f, d, arguments.integral)
    elif arguments.integral is None:
        problem = simulation.on_witness(s, d, arguments.p, min(subdivisions), arguments.delta)
    else:
        raise BadValueError("the witness has a known integral; leave out --integral")
    with ExitStack() as files:
        streams = outputs.opened(files)
        with executor_from(arguments) as executor:
            series = simulation.simulate(
                problem, contenders, arguments.runs, seed=arguments.seed, executor=executor
            )
        shows_laws = outputs.has_figure and name == "histogram"
        computed = laws.laws_if_possible(problem.f, contenders) if shows_laws else []
        for stream, kind in streams:
            if kind == "csv":
                stream.writelines(tables.csv_lines(series))
            else:
                from refquad.experiments.figures import Picture

                Picture(name, problem.name, s, d, series, thresholds, computed).save(stream, kind)
    summary = tables.summary_lines(series, thresholds, with_quantiles=name in ("tails", "shifts"))
    (sys.stderr if "-" in arguments.output else sys.stdout).writelines(summary)
    return 0


def thresholds_from(words: Sequence[str]) -> list[Fraction]:
    """The sizes of errors after `--beyond`."""
    thresholds = [as_fraction(word, "--beyond") for word in words]
    if not all(0 <= threshold <= sys.float_info.max for threshold in thresholds):
        raise BadValueError("--beyond takes sizes of errors, from 0 up to the largest double")
    return thresholds
