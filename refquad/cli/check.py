"""`refquad check`."""

import argparse

from refquad.cli.options import add_output_option, parse_bounds
from refquad.output import open_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="one node and its weight a row, JSON or npz; - for stdin"
    )
    parser.add_argument("--s", help="fail unless the table is exact for total degree below S")
    parser.add_argument(
        "--cell",
        choices=("cube", "simplex"),
        help="the domain (default: what a table of refquad says, or else cube)",
    )
    parser.add_argument(
        "--bounds",
        nargs="+",
        metavar="A:B",
        help="the box: one A:B for each axis, or one for all (default: the table's, or 0:1)",
    )
    parser.add_argument(
        "--normalized", action="store_true", help="the weights sum to 1, and not to the volume"
    )
    parser.add_argument(
        "--barycentric", action="store_true", help="a node is d + 1 coordinates on the simplex"
    )
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument("--weights", metavar="FILE", help="the weights, beside a file of nodes")
    weights.add_argument(
        "--weights-first",
        action="store_true",
        help="the weights are the first column, not the last",
    )
    parser.add_argument(
        "--digits", metavar="N", help="check N digits of each decimal (default: as many as typed)"
    )
    parser.add_argument("--format", type=str.lower, choices=("text", "json"), default="text")
    add_output_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.tables.checking.check import check_table

    bounds = arguments.bounds and parse_bounds(arguments.bounds)
    source = arguments.file if arguments.weights is None else (arguments.file, arguments.weights)
    with open_output(arguments.output) as stream:
        report = check_table(
            source,
            s=arguments.s,
            cell=arguments.cell,
            bounds=bounds,
            digits=arguments.digits,
            normalized=arguments.normalized,
            barycentric=arguments.barycentric,
            weights_first=arguments.weights_first,
        )
        print(report.to_json() if arguments.format == "json" else report, file=stream)
    return 1 if report.passed is False else 0
