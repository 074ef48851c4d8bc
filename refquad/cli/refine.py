"""`refquad refine`."""

import argparse
import sys

from refquad.cli.check import add_reading_options, reading_options
from refquad.cli.table import add_writing_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--digits", default="50", metavar="N", help="the significant digits wanted (default: 50)"
    )
    parser.add_argument("--s", help="be exact for degree below S (default: what the check finds)")
    add_reading_options(parser)
    add_writing_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.tables.refining.refine import refine_table
    from refquad.tables.writing.files import Target

    path = "-" if arguments.output is None else arguments.output
    target = Target.of(path, arguments.format, None, arguments.name)
    table = refine_table(digits=arguments.digits, **reading_options(arguments))
    if table.proved:
        with target.opened() as write:
            write(table)
    print(table.note, file=sys.stderr)
    if table.proved and target.format == "npz":
        print("The npz file holds only the nearest doubles of these entries.", file=sys.stderr)
    return 0 if table.proved else 1
