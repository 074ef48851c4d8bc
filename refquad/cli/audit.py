"""`refquad audit`: audit a program over the line protocol."""

import argparse
from itertools import product
from typing import TYPE_CHECKING

from refquad.cli.options import add_output_option, parse_bounds
from refquad.errors import BadValueError, RefquadError

if TYPE_CHECKING:
    from refquad.conformance.audit.report import Report
    from refquad.conformance.claim import AuditedRule

# For each method, its class and the options that it needs.
_METHODS = {
    "scv": ("SCV", ("s", "d", "m")),
    "cv": ("CV", ("s", "d", "m")),
    "cvmom": ("CVMoM", ("s", "d", "m")),
    "stratified": ("Stratified", ("d", "m")),
}
RULE_OPTIONS = ("s", "d", "m", "nodes", "shift", "samples", "k")
_LISTED = ("s", "d", "m")  # the program learns these from the protocol
_Sides = list[tuple[str, str]]


def add_rule_options(parser: argparse.ArgumentParser) -> None:
    """The options that `rule_from` reads."""
    rule = parser.add_argument_group("the rule")
    rule.add_argument("--method", type=str.lower, choices=_METHODS, help="default: scv")
    rule.add_argument("--s", help="the interpolant has total degree below S")
    rule.add_argument("--d", help="the dimension")
    rule.add_argument("--m", help="the cells along each axis")
    rule.add_argument("--nodes", choices=("grid", "leja"), help="default: grid")
    rule.add_argument(
        "--shift",
        nargs="?",
        const=True,
        metavar="cells",
        help="shift the nodes; with cells, by a shift for each cell",
    )
    rule.add_argument("--samples", help="the samples per cell; default: as many as nodes")
    rule.add_argument("--k", help="the groups of cvmom; default: 11")


def rule_from(arguments: argparse.Namespace) -> "AuditedRule":
    """The rule that the options describe."""
    import inspect

    import refquad

    method = arguments.method or "scv"
    name, needed = _METHODS[method]
    build = getattr(refquad, name)
    given = {key: vars(arguments)[key] for key in RULE_OPTIONS if vars(arguments)[key] is not None}
    if missing := [f"--{key}" for key in needed if key not in given]:
        raise BadValueError(f"the method {method} needs {', '.join(missing)}")
    if extra := [f"--{key}" for key in given if key not in inspect.signature(build).parameters]:
        raise BadValueError(f"the method {method} does not take {', '.join(extra)}; leave it out")
    rule: AuditedRule = build(**given)
    return rule


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "refquad audit --s S --d D --m M [options] -- PROGRAM [ARGUMENT ...]"
    parser.epilog = (
        'The program reads "run SEED S D M SHIFT", writes "eval X1 .. XD" and reads the value as '
        'often as it likes, then writes "result ESTIMATE"; and so on until its input ends. '
        "SHIFT is 0 for none, 1 for one shift, and 2 for a shift in each cell. "
        "--s, --d and --m take lists such as 1,2,3, and every combination is then audited."
    )
    add_rule_options(parser)
    parser.add_argument(
        "--dtype",
        choices=("float64", "float32"),
        default="float64",
        help="the precision that the program computes in; default: float64",
    )
    parser.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        metavar="A:B",
        help="the program's box, one per axis or one for all; default: 0:1",
    )
    parser.add_argument("--unseeded", action="store_true", help="the program ignores the seed")
    parser.add_argument("--seeds", help="the seeds behind the statistical tests; about 1000")
    parser.add_argument(
        "--timeout", default="10", metavar="SECONDS", help="for one run; default: 10"
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="of the report")
    add_output_option(parser)
    parser.add_argument("program", nargs="*", metavar="PROGRAM", help="the command to audit")


def run(arguments: argparse.Namespace) -> int:
    from refquad.conformance.audit.auditing import checked_claim
    from refquad.conformance.audit.report import Summary
    from refquad.output import open_output
    from refquad.parameters import as_timeout

    if arguments.shift not in (None, True, "cells"):  # as in `--shift ./program`
        arguments.shift, arguments.program = True, [arguments.shift, *arguments.program]
    if not arguments.program:
        raise BadValueError("give the PROGRAM to audit, after --")
    rules, timeout = _rules_from(arguments), as_timeout(arguments.timeout, "--timeout")
    boxes = _boxes_from(arguments.bounds, [rule.d for rule in rules])
    is_list = any("," in (vars(arguments)[key] or "") for key in _LISTED)
    for rule, box in zip(rules, boxes, strict=True):  # refuse before the first audit, not the last
        try:
            checked_claim(rule, arguments.dtype, box, arguments.seeds)
        except RefquadError as refusal:
            if not is_list:
                raise
            raise BadValueError(f"for {rule!r}: {refusal}") from None
    reports, undecided = [], {}
    with open_output(arguments.output) as stream:
        for rule, box in zip(rules, boxes, strict=True):
            try:
                reports.append(_audit_program(arguments, rule, box, timeout))
            except RefquadError as refusal:
                if not is_list or isinstance(refusal, BadValueError):
                    raise
                undecided[repr(rule)] = str(refusal)
        outcome = Summary(tuple(reports), undecided) if is_list else reports[0]
        print(outcome.to_json() if arguments.format == "json" else outcome, file=stream)
    if not all(reports):
        return 1
    return 2 if undecided else 0


def _rules_from(arguments: argparse.Namespace) -> list["AuditedRule"]:
    """Every combination of the listed values, each once."""
    words = (vars(arguments)[key] for key in _LISTED)
    lists = ([None] if word is None else word.split(",") for word in words)
    choices = (dict(zip(_LISTED, values, strict=True)) for values in product(*lists))
    rules = (rule_from(argparse.Namespace(**vars(arguments) | choice)) for choice in choices)
    return list({repr(rule): rule for rule in rules}.values())


def _boxes_from(words: list[str] | None, dimensions: list[int]) -> list["_Sides | None"]:
    """A box for each dimension: its first sides, or the one side on every axis."""
    if words is None:
        return [None for _ in dimensions]
    sides, most = parse_bounds(words), max(dimensions)
    if len(sides) not in (1, most):
        raise BadValueError(
            f"--bounds takes one A:B for all axes, or one for each of the {most}, not {len(sides)}"
        )
    return [(sides * most)[:d] for d in dimensions]


def _audit_program(
    arguments: argparse.Namespace, rule: "AuditedRule", box: "_Sides | None", timeout: float
) -> "Report":
    """Audit one rule, on a process of its own."""
    from dataclasses import replace

    from refquad.conformance.audit.auditing import audit
    from refquad.conformance.audit.recording.line_protocol import started
    from refquad.conformance.claim import claim_of

    dtype, seeds, seeded = arguments.dtype, arguments.seeds, not arguments.unseeded
    with started(arguments.program, claim_of(rule, dtype), timeout) as program:
        report = audit(program, rule, dtype=dtype, seeds=seeds, bounds=box, seeded=seeded)
    return replace(report, findings=tuple(map(program.number_format.explained, report.findings)))
