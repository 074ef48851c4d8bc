"""`refquad table`."""

import argparse
import sys

from refquad.cli.options import add_output_option, nodes_from, parse_bounds
from refquad.parameters import as_dimension
from refquad.tables.writing.formats import EXTENSIONS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--s", required=True, help="be exact for total degree below S")
    parser.add_argument("--d", required=True, help="the dimension")
    parser.add_argument(
        "--nodes",
        default="grid",
        metavar="grid|leja|FILE",
        help="the point set, or a file with one point a row (default: grid)",
    )
    parser.add_argument(
        "--shift",
        nargs="+",
        metavar="XI",
        help='move each node x to (x + XI)/2: a point such as 1/3,3/4, or "symbolic"',
    )
    parser.add_argument(
        "--cell", choices=("cube", "simplex"), default="cube", help="the domain (default: cube)"
    )
    parser.add_argument(
        "--bounds",
        nargs="+",
        metavar="A:B",
        help="stretch the domain to a box: one A:B for each axis, or one for all (default: 0:1)",
    )
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=EXTENSIONS,
        help="default: by the extension of the output file, or else text",
    )
    parser.add_argument(
        "--digits",
        metavar="N",
        help="round to N significant digits (default: fractions, or else the nearest doubles)",
    )
    parser.add_argument("--name", help="the prefix of the identifiers in source code")
    add_output_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.exact.weights import weight_table
    from refquad.tables.writing.files import Target
    from refquad.tables.writing.layout import amplification_text
    from refquad.tables.writing.writer import refuse_unless_symbols_fit

    path = "-" if arguments.output is None else arguments.output
    target = Target.of(path, arguments.format, arguments.digits, arguments.name)
    d = as_dimension(arguments.d)
    bounds = arguments.bounds and parse_bounds(arguments.bounds)
    shift = arguments.shift and _coordinates(arguments.shift)
    if shift == ["symbolic"]:
        shift = "symbolic"
        refuse_unless_symbols_fit(target.format, target.digits)
    nodes = nodes_from(arguments.nodes, d)
    with target.opened() as write:
        table = weight_table(
            arguments.s, d, nodes=nodes, shift=shift, cell=arguments.cell, bounds=bounds
        )
        write(table)
    if target.format == "csv":  # the one format with no place for it
        print(amplification_text(table), file=sys.stderr)
    return 0


def _coordinates(words: list[str]) -> list[str]:
    """The coordinates of a point that is typed as 1/3,3/4 or 1/3 3/4 or "(1/3, 3/4)"."""
    return " ".join(words).strip("()[] ").replace(",", " ").split()
