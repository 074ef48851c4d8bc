"""`refquad plan`: hand out the points of a run in a file, and take the values back."""

import argparse
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from refquad.cli.integrate import add_result_options, add_run_options, seed_from, write_result
from refquad.cli.options import add_output_option, parse_bounds
from refquad.errors import BadValueError, RefquadWarning, shown
from refquad.output import open_output
from refquad.parameters import as_fraction

if TYPE_CHECKING:
    from refquad.integration.plan import Plan


def configure(parser: argparse.ArgumentParser) -> None:
    steps = parser.add_subparsers(dest="step", required=True, metavar="STEP")

    def step(name: str, summary: str) -> argparse.ArgumentParser:
        subparser = steps.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.add_argument("plan", help="the plan's file")
        return subparser

    new = step("new", "choose the points of a run")
    domain = new.add_mutually_exclusive_group(required=True)
    domain.add_argument("--bounds", nargs="+", metavar="A:B", help="one per axis, as in 0:1 0:inf")
    domain.add_argument(
        "--distributions", nargs="+", metavar="NAME:A,B", help="SciPy's, as in norm:0,2 beta:2,5"
    )
    new.add_argument("--n", required=True, help="the most function values to use")
    add_run_options(new)
    points = step("points", "write the points that still lack a value, as CSV or to a .npz file")
    points.add_argument("--all", action="store_true", help="those that have a value too")
    add_output_option(points)
    tell = step("tell", "take values, from rows of id,value or from a .npz file")
    tell.add_argument("files", nargs="+", metavar="FILE", help="- is stdin")
    tell.add_argument("--replace", action="store_true", help="correct values told earlier")
    step("status", "count the values that are known, missing and failed")
    step("extend", "add points").add_argument("--n", required=True, help="the most to add")
    result = step("result", "write the integral and its interval")
    result.add_argument(
        "--derivative-bound",
        nargs="+",
        metavar="BOUND",
        help="on the derivatives of order s: one number, or one for each, as in 2,0=1 1,1=3 0,2=9",
    )
    add_result_options(result)


def run(arguments: argparse.Namespace) -> int:
    from refquad.integration.plan import load_plan

    plan = _new(arguments) if arguments.step == "new" else load_plan(arguments.plan)
    output = getattr(arguments, "output", None)
    if output and os.path.realpath(output) == os.path.realpath(arguments.plan):
        raise BadValueError("-o would overwrite the plan; name another file")
    if arguments.step == "points":
        _write_points(plan, output, every=arguments.all)
    elif arguments.step == "result":
        result = plan.result(arguments.delta, _derivative_bound(arguments.derivative_bound))
        with open_output(output) as stream:
            write_result(result, arguments.format, stream)
    else:
        if arguments.step == "extend":
            plan.extend(arguments.n)
        for path in getattr(arguments, "files", ()):
            _tell(plan, path, replace=arguments.replace)
        if arguments.step != "status":
            plan.save(arguments.plan)
        n, missing, failed = len(plan.points), len(plan.missing), plan.failed.tolist()
        listed = failed if arguments.step == "status" else shown(failed)
        failures = f"; {len(failed)} failed, at the ids {listed}" if failed else ""
        print(f"{n} points: {n - missing} known, {missing} missing{failures}")
    return 0


def _new(arguments: argparse.Namespace) -> "Plan":
    from refquad.integration.plan import plan
    from refquad.integration.plan_file import scipy_distribution

    if arguments.plan == "-" or Path(arguments.plan).exists():
        raise BadValueError(f"{shown(arguments.plan)} is taken; name a new file for a new plan")
    distributions = []
    for word in arguments.distributions or ():
        name, _, numbers = word.partition(":")
        args = [
            float(as_fraction(x, f"a parameter of {name}")) for x in numbers.split(",") if numbers
        ]
        distributions.append(scipy_distribution(name, args, {}))
    bounds, seed = arguments.bounds and parse_bounds(arguments.bounds), seed_from(arguments)
    return plan(bounds, arguments.n, s=arguments.s, rng=seed, distributions=distributions or None)


def _write_points(plan: "Plan", output: str | None, *, every: bool) -> None:
    import numpy as np

    from refquad.tables.reading.values import write_points

    ids = np.arange(len(plan.points)) if every else plan.missing
    is_npz = (output or "").lower().endswith(".npz")
    with open_output(output, binary=is_npz) as stream:
        if is_npz:
            np.savez(stream, ids=ids, points=plan.points[ids])
        else:
            write_points(stream, plan.points, ids)


def _tell(plan: "Plan", path: str, *, replace: bool) -> None:
    from refquad.tables.reading.decoding import read_bytes
    from refquad.tables.reading.values import parse_values

    name = "stdin" if path == "-" else shown(path)
    try:
        told = parse_values(read_bytes(path), plan.points)
        plan._take(told.ids, told.values, told.place, replace=replace)
    except BadValueError as refusal:
        raise BadValueError(f"{name}: {refusal}. No value was taken") from None
    for doubt in told.doubts:
        warnings.warn(f"{name}: {doubt}", RefquadWarning, stacklevel=1)


def _derivative_bound(words: list[str] | None) -> object:
    if words is None or (len(words) == 1 and "=" not in words[0]):
        return words and words[0]
    pairs = (word.partition("=") for word in words)
    return {tuple(index.split(",")): size for index, _, size in pairs}
