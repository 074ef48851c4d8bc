"""`refquad law`."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import TYPE_CHECKING

from refquad.cli.experiment import thresholds_from
from refquad.cli.options import nodes_from
from refquad.cli.outputs import Outputs
from refquad.errors import BadValueError, shown
from refquad.parameters import as_count, as_delta, as_dimension

if TYPE_CHECKING:
    from refquad.experiments.simulation import Contender

# For each method: its class, its name in a report, and the options that it takes besides d and m.
_METHODS = {
    "scv": ("SCV", "SCV", ("s", "nodes", "shift", "samples")),
    "cv": ("CV", "CV", ("s", "nodes")),
    "cvmom": ("CVMoM", "CV+MoM", ("s", "nodes", "k")),
    "stratified": ("Stratified", "stratified", ("samples",)),
}
_DELTAS = ("1e-2", "1e-4", "1e-6", "1e-9", "1e-12")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "formula",
        nargs="?",
        help="a bounded real formula on the unit cube, or a known integral's name",
    )
    add("--method", default="scv", help=f"of {','.join(_METHODS)}, one or several (default: scv)")
    add("--s", help="interpolate with total degree below S")
    add("--d", required=True, help="the dimension")
    add("--m", required=True, help="the cells per axis")
    add("--nodes", metavar="grid|leja|FILE", help="the point set (default: grid)")
    shifts = "shift the nodes of scv; with cells, by a shift for each cell"
    add("--shift", nargs="?", const=True, metavar="cells", help=shifts)
    add("--samples", help="per cell (default: as many as nodes, and 1 for stratified)")
    add("--k", help="the groups of cvmom (default: 11)")
    add("--median", metavar="K", help="take the median of K runs of each rule")
    add("--variables", metavar="U,V", help="your own names for the variables")
    deltas = f"enclose the error at each failure probability (default: {' '.join(_DELTAS)})"
    add("--delta", nargs="+", action="extend", metavar="D", help=deltas)
    chances = "enclose the probability of an error beyond each E"
    add("--beyond", nargs="+", action="extend", default=[], metavar="E", help=chances)
    add("--format", choices=("text", "json"), default="text", help="of the report on stdout")
    files = "the report (.json) or the figure (.png, .svg, .pdf); repeatable"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=files)


def run(arguments: argparse.Namespace) -> int:
    from refquad.experiments import laws, simulation

    if arguments.formula is None and isinstance(arguments.shift, str):  # `--shift FORMULA`
        arguments.shift, arguments.formula = True, arguments.shift
    if arguments.formula is None:
        raise BadValueError("give a formula, or the name of a known integral")
    outputs, d = Outputs(arguments.output, "json"), as_dimension(arguments.d)
    deltas, thresholds = _deltas(arguments.delta or _DELTAS), thresholds_from(arguments.beyond)
    contenders, name = _contenders(arguments, d), arguments.formula
    with ExitStack() as files:
        streams = outputs.opened(files)
        computed = laws.laws_of(simulation.named(name, d), contenders, arguments.variables)
        report = laws.LawReport.of(name, computed, deltas, thresholds)
        for stream, kind in streams:
            if kind == "json":
                stream.write(report.json())
            else:
                from refquad.experiments.figures import LawPicture

                LawPicture(name, computed, float(min(deltas))).save(stream, kind)
    if "-" not in arguments.output:
        sys.stdout.write(report.json() if arguments.format == "json" else report.text())
    return 0


def _deltas(words: Sequence[str]) -> list[Fraction]:
    deltas = list(map(as_delta, words))
    if min(deltas) < sys.float_info.min:
        raise BadValueError("--delta takes probabilities that a double holds, down to 1e-307")
    if max(deltas) > 1 - Fraction(1, 10**15):
        raise BadValueError("--delta takes probabilities that do not print as 1, up to 1 - 1e-15")
    return deltas


def _contenders(arguments: argparse.Namespace, d: int) -> "list[Contender]":
    """Each method gets the options that it takes. One that none takes is refused."""
    import refquad
    from refquad.experiments.simulation import Contender

    words = dict.fromkeys(word.strip().lower() for word in arguments.method.split(","))
    if not set(words) <= set(_METHODS):
        raise BadValueError(
            f"--method takes any of {','.join(_METHODS)}, not {shown(arguments.method)}"
        )
    methods = [_METHODS[word] for word in words]
    every = dict.fromkeys(key for *_, keys in _METHODS.values() for key in keys)
    given = {key: vars(arguments)[key] for key in every if vars(arguments)[key] is not None}
    taken = {key for *_, keys in methods for key in keys}
    if extra := [f"--{key}" for key in given if key not in taken]:
        raise BadValueError(f"{','.join(words)} does not take {', '.join(extra)}; leave it out")
    if "s" in taken and "s" not in given:
        raise BadValueError(f"{','.join(words)} needs the order --s")
    if "nodes" in given:
        given["nodes"] = nodes_from(given["nodes"], d)
    m, contenders = as_count(arguments.m, "m"), []
    for name, label, keys in methods:
        rule = getattr(refquad, name)(d=d, m=m, **{k: given[k] for k in keys if k in given})
        if arguments.median is not None:
            rule = refquad.Median(rule, as_count(arguments.median, "--median"))
            label = f"median of {label}"
        contenders.append(Contender(label, m, rule))
    return contenders
