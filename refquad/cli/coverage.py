"""`refquad coverage`: test a program's error bars over the line protocol."""

import argparse
from contextlib import ExitStack
from functools import cache

from refquad.cli.outputs import Outputs


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "refquad coverage [options] -- PROGRAM [ARGUMENT ...]"
    parser.epilog = (
        'The program reads "run SEED 1 D 1 0", writes "eval X1 .. XD" and reads the value as often '
        'as it likes, then writes "result VALUE ERROR" for the unit cube, with a warning after the '
        "numbers if it has one; and so on until its input ends."
    )
    add = parser.add_argument
    add("--d", default="1,2,3", help="the dimensions; default: 1,2,3")
    add("--families", help="names of known integrals, genz or smooth, with commas; default: all")
    add("--runs", default="100", help="the cases for each family and dimension; default: 100")
    add("--delta", default="0.01", help="how often the bars may miss; default: 0.01")
    add("--seed", default="0", help="picks the cases; default: 0")
    add("--timeout", default="10", metavar="SECONDS", help="for one case; default: 10")
    add("--format", choices=("text", "json"), default="text", help="of the report on stdout")
    files = "save the report as FILE.json, or its figure as FILE.png, .svg or .pdf; repeatable"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=files)
    add("program", nargs="+", metavar="PROGRAM", help="the command to test")


def run(arguments: argparse.Namespace) -> int:
    from refquad.conformance.audit.recording.line_protocol import Conversation, Reply, conversing
    from refquad.conformance.audit.report import FindingError
    from refquad.conformance.coverage.answers import LostCaseError
    from refquad.conformance.coverage.judging import coverage
    from refquad.conformance.coverage.report import write_report
    from refquad.integrands.families import CountedIntegrand
    from refquad.parameters import as_count, as_timeout

    @cache
    def program() -> Conversation:
        return running.enter_context(conversing(arguments.program, as_timeout(arguments.timeout)))

    def integrator(f: CountedIntegrand, bounds: object) -> Reply:
        try:
            return program().run(f, f.seed, f.known.d, with_error=True)
        except FindingError as error:  # the next case starts the program anew
            program.cache_clear()
            running.close()
            raise LostCaseError(f"{error.finding.observed}; {error.finding.cause}") from None

    with ExitStack() as files, ExitStack() as running:
        streams = Outputs(arguments.output, "json").opened(files)
        program()  # one that cannot start is bad input, not a lost case
        report = coverage(
            integrator,
            d=arguments.d.split(","),
            families=arguments.families and arguments.families.lower().replace(",", " ").split(),
            runs=arguments.runs,
            delta=arguments.delta,
            rng=as_count(arguments.seed, "--seed", least=0),
            timeout=None,  # the protocol keeps the time, and can end the program
        )
        if "-" not in arguments.output:
            print(report.to_json() if arguments.format == "json" else report)
        for stream, kind in streams:
            write_report(report, stream, kind)
    return 0 if report else 1 if report.failures else 2
