"""`refquad truth`."""

import argparse

from refquad.cli.executors import add_executor_options, executor_from
from refquad.cli.options import add_integral_options, parse_bounds
from refquad.errors import BadValueError


def configure(parser: argparse.ArgumentParser) -> None:
    add_integral_options(parser)
    parser.add_argument("--digits", default="30", help="the significant digits (default: 30)")
    parser.add_argument("--atol", help="an absolute error that is also good enough")
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="json is the certificate"
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="also save the certificate, for verify"
    )
    add_executor_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.output import open_output
    from refquad.truth.true_integral import true_integral

    is_json = arguments.format == "json"
    if (is_json or arguments.output) and arguments.formula.lstrip().startswith("["):
        raise BadValueError("a certificate is for one integral; give the components one at a time")
    with open_output(arguments.output) as stream, executor_from(arguments) as executor:
        found = true_integral(
            arguments.formula,
            parse_bounds(arguments.bounds),
            digits=arguments.digits,
            atol=arguments.atol,
            variables=arguments.variables,
            executor=executor,
        )
        if is_json or arguments.output:
            stream.write(found._certificate.as_json())
    if not is_json and arguments.output != "-":
        for truth in found if isinstance(found, tuple) else [found]:
            print(f"{truth} ({truth.digits} digits proved)")
    return 0
