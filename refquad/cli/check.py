"""`refquad check`."""

import argparse
from typing import Any

from refquad.cli.options import add_output_option
from refquad.cli.table import add_cell_options, cell_options
from refquad.output import open_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--s", help="fail unless the table is exact for degree below S")
    add_reading_options(parser)
    parser.add_argument(
        "--digits", metavar="N", help="check N digits of each decimal (default: as many as typed)"
    )
    parser.add_argument("--format", type=str.lower, choices=("text", "json"), default="text")
    add_output_option(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """The file of a table, and its convention."""
    parser.add_argument(
        "file", metavar="FILE", help="one node and its weight a row, JSON or npz; - for stdin"
    )
    add_cell_options(parser)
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


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `check_table` and `refine_table` share."""
    source = arguments.file if arguments.weights is None else (arguments.file, arguments.weights)
    names = ("s", "normalized", "barycentric", "weights_first")
    return {"source": source, **cell_options(arguments), **{k: vars(arguments)[k] for k in names}}


def run(arguments: argparse.Namespace) -> int:
    from refquad.tables.checking.check import check_table

    options = reading_options(arguments)
    with open_output(arguments.output) as stream:
        report = check_table(digits=arguments.digits, **options)
        print(report.to_json() if arguments.format == "json" else report, file=stream)
    return 1 if report.passed is False else 0
