"""`refquad truth`."""

import argparse

from refquad.cli.executors import add_executor_options, executor_from
from refquad.cli.options import parse_bounds
from refquad.errors import BadValueError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formula", help='in x, y, z or x1..xd, such as "exp(x y)/(1 + x + y)"')
    parser.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        required=True,
        metavar="A:B",
        help="one per axis, as in 0:inf x:2x",
    )
    parser.add_argument("--digits", default="30", help="the significant digits (default: 30)")
    parser.add_argument("--atol", help="an absolute error that is also good enough")
    parser.add_argument("--variables", metavar="U,V", help="your own names for the variables")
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
