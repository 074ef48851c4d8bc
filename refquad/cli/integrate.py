"""`refquad integrate`."""

import argparse
import json
import math
from typing import IO, TYPE_CHECKING, Any

from refquad.cli.executors import add_executor_options, executor_from
from refquad.cli.options import add_integral_options, add_output_option, parse_bounds
from refquad.output import open_output
from refquad.parameters import as_count

if TYPE_CHECKING:
    from refquad.integration.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    add_integral_options(parser)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--n", help="the most function values to use (default: 65536)")
    size.add_argument("--tol", help="the half-width that the interval must reach")
    parser.add_argument("--rtol", help="the same, relative to the integral")
    parser.add_argument("--first-n", help="the size of the first run for a tolerance")
    add_run_options(parser)
    parser.add_argument("--adapt", action="store_true", help="fit the cells to the integrand")
    parser.add_argument("--certify", action="store_true", help="certify the interval")
    parser.add_argument(
        "--certificate", metavar="FILE", help="certify it, and save that for verify"
    )
    add_result_options(parser)
    add_executor_options(parser)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--s", help="the order (default: chosen from n and d)")
    parser.add_argument("--seed", help="makes the run repeatable")


def add_result_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--delta", default="0.01", help="the failure probability (default: 0.01)")
    parser.add_argument("--format", choices=("text", "json"), default="text")
    add_output_option(parser)


def seed_from(arguments: argparse.Namespace) -> int | None:
    return None if arguments.seed is None else as_count(arguments.seed, "--seed", least=0)


def run(arguments: argparse.Namespace) -> int:
    from refquad.integration.integrate import integrate

    seed = seed_from(arguments)
    with open_output(arguments.output) as stream, executor_from(arguments) as executor:
        result = integrate(
            arguments.formula,
            parse_bounds(arguments.bounds),
            n=arguments.n,
            tol=arguments.tol,
            rtol=arguments.rtol,
            first_n=arguments.first_n,
            s=arguments.s,
            delta=arguments.delta,
            adapt=arguments.adapt,
            certify=arguments.certify or arguments.certificate is not None,
            rng=seed,
            executor=executor,
            variables=arguments.variables,
        )
        write_result(result, arguments.format, stream)
    if arguments.certificate is not None:
        result.save(arguments.certificate)
    return 0


def write_result(result: "Result[Any, Any]", form: str, stream: IO[str]) -> None:
    print(_as_json(result) if form == "json" else result, file=stream)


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
        **({"assumption": result.assumption} if result.assumption else {}),
    }
    return json.dumps(document, indent=2, allow_nan=False, default=str)


def _rule(result: "Result[Any, Any]") -> dict[str, object]:
    rule = result.rule
    if hasattr(rule, "cells"):
        sizes = {"s": None, "d": rule.d, "m": None, "nodes": "leja", "samples": None}
        return {**sizes, "cells": len(rule.cells), "pilot": result.pilot}
    sizes = {name: getattr(rule, name, None) for name in ("s", "d", "m", "nodes", "samples")}
    return {**sizes, "pilot": result.pilot} if result.pilot else sizes


def _plain(number: Any) -> object:
    """A result in a form that JSON can hold, which has neither complex numbers nor infinity."""
    if hasattr(number, "__len__"):
        return [_plain(component) for component in number.tolist()]
    if isinstance(number, complex):
        return {"real": _plain(number.real), "imag": _plain(number.imag)}
    return number if math.isfinite(number) else None
