"""`refquad integrate`."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from refquad.cli.executors import add_executor_options, executor_from
from refquad.cli.options import add_output_option, parse_bounds
from refquad.output import open_output
from refquad.parameters import as_count

if TYPE_CHECKING:
    from refquad.integration.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", help='in x, y, z or x1..xd, such as "exp(15x - 5y)"')
    parser.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        required=True,
        metavar="A:B",
        help="one per axis, as in 0:inf x:2x",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--n", help="the most function values to use (default: 65536)")
    size.add_argument("--tol", help="the half-width that the interval must reach")
    parser.add_argument("--s", help="the order (default: chosen from n and d)")
    parser.add_argument("--delta", default="0.01", help="the failure probability (default: 0.01)")
    parser.add_argument("--adapt", action="store_true", help="fit the cells to the integrand")
    parser.add_argument("--certify", action="store_true", help="prove the interval")
    parser.add_argument("--seed", help="makes the run repeatable")
    parser.add_argument("--variables", metavar="U,V", help="your own names for the variables")
    parser.add_argument("--format", choices=("text", "json"), default="text")
    add_output_option(parser)
    add_executor_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.integration.integrate import integrate

    seed = None if arguments.seed is None else as_count(arguments.seed, "--seed", least=0)
    with open_output(arguments.output) as stream, executor_from(arguments) as executor:
        result = integrate(
            arguments.formula,
            parse_bounds(arguments.bounds),
            n=arguments.n,
            tol=arguments.tol,
            s=arguments.s,
            delta=arguments.delta,
            adapt=arguments.adapt,
            certify=arguments.certify,
            rng=seed,
            executor=executor,
            variables=arguments.variables,
        )
        print(_as_json(result) if arguments.format == "json" else result, file=stream)
    return 0


def _as_json(result: "Result[Any, Any]") -> str:
    document = {
        "format": "refquad-integral",
        "version": 1,
        "value": _plain(result.value),
        "stderr": _plain(result.stderr),
        "interval": [_plain(end) for end in result.interval],
        "certified": result.certified,
        "delta": result.delta,
        "n": result.n,
        "rule": _rule(result),
        "note": result.note,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _rule(result: "Result[Any, Any]") -> dict[str, object]:
    rule = result.rule
    if hasattr(rule, "cells"):
        sizes = {"s": None, "d": rule.d, "m": None, "nodes": "leja", "samples": None}
        return {**sizes, "cells": len(rule.cells), "pilot": result.pilot}
    return {name: getattr(rule, name) for name in ("s", "d", "m", "nodes", "samples")}


def _plain(number: Any) -> object:
    """A result in a form that JSON can hold, which has neither complex numbers nor infinity."""
    if hasattr(number, "__len__"):
        return [_plain(component) for component in number.tolist()]
    if isinstance(number, complex):
        return {"real": _plain(number.real), "imag": _plain(number.imag)}
    return number if math.isfinite(number) else None
