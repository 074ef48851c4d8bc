"""`refquad check`."""

import argparse

from refquad.cli.options import add_output_option, parse_bounds
from refquad.output import open_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="one node and its weight a row, or JSON; - for stdin"
    )
    parser.add_argument("--s", help="fail unless the table is exact for total degree below S")
    parser.add_argument(
        "--cell",
        choices=("cube", "simplex"),
        help="the domain (default: what a refquad JSON table says, or else cube)",
    )
    parser.add_argument(
        "--bounds", nargs="+", metavar="A:B", help="the box, one A:B an axis (default: 0:1 each)"
    )
    parser.add_argument(
        "--digits", metavar="N", help="check N digits of each decimal (default: as many as typed)"
    )
    parser.add_argument("--format", type=str.lower, choices=("text", "json"), default="text")
    add_output_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.tables.checking.check import check_table
    from refquad.tables.reading.reader import read_table

    bounds = arguments.bounds and parse_bounds(arguments.bounds)
    table = read_table(arguments.file)
    with open_output(arguments.output) as stream:
        report = check_table(
            table, s=arguments.s, cell=arguments.cell, bounds=bounds, digits=arguments.digits
        )
        print(report.to_json() if arguments.format == "json" else report, file=stream)
    return 1 if report.passed is False else 0
