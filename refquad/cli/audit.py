"""`refquad audit`: audit a program over the line protocol."""

import argparse
from typing import TYPE_CHECKING

from refquad.cli.options import add_output_option
from refquad.errors import BadValueError, shown

if TYPE_CHECKING:
    from refquad.conformance.claim import AuditedRule

# For each method, its class and the options that it needs.
_METHODS = {
    "scv": ("SCV", ("s", "d", "m")),
    "cv": ("CV", ("s", "d", "m")),
    "cvmom": ("CVMoM", ("s", "d", "m")),
    "stratified": ("Stratified", ("d", "m")),
}
RULE_OPTIONS = ("s", "d", "m", "nodes", "shift", "samples", "k")


def add_rule_options(parser: argparse.ArgumentParser) -> None:
    """The options that `rule_from` reads."""
    rule = parser.add_argument_group("the rule")
    rule.add_argument("--method", type=str.lower, choices=_METHODS, help="default: scv")
    rule.add_argument("--s", help="the interpolant has total degree below S")
    rule.add_argument("--d", help="the dimension")
    rule.add_argument("--m", help="the cells along each axis")
    rule.add_argument("--nodes", choices=("grid", "leja"), help="default: grid")
    rule.add_argument("--shift", action="store_true", default=None, help="shift the nodes")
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
        'often as it likes, then writes "result ESTIMATE"; and so on until its input ends.'
    )
    add_rule_options(parser)
    parser.add_argument(
        "--dtype",
        choices=("float64", "float32"),
        default="float64",
        help="the precision that the program computes in; default: float64",
    )
    parser.add_argument("--seeds", help="the seeds behind the statistical tests; about 1000")
    parser.add_argument(
        "--timeout", default="10", metavar="SECONDS", help="for one run; default: 10"
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="of the report")
    add_output_option(parser)
    parser.add_argument("program", nargs="+", metavar="PROGRAM", help="the command to audit")


def run(arguments: argparse.Namespace) -> int:
    from refquad.conformance.audit.auditing import audit
    from refquad.conformance.audit.recording.line_protocol import started
    from refquad.conformance.claim import claim_of
    from refquad.output import open_output
    from refquad.parameters import as_fraction

    rule, timeout = rule_from(arguments), as_fraction(arguments.timeout, "--timeout")
    if not 0 < timeout <= 86_400:
        raise BadValueError(
            f"--timeout must be above 0 and at most 86400 seconds, not {shown(arguments.timeout)}"
        )
    with open_output(arguments.output) as stream:
        with started(arguments.program, claim_of(rule), float(timeout)) as program:
            report = audit(program, rule, dtype=arguments.dtype, seeds=arguments.seeds)
        print(report.to_json() if arguments.format == "json" else report, file=stream)
    return 0 if report.passed else 1
