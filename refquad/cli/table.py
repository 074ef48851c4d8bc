"""`refquad table`."""

import argparse
import os
import sys
from typing import Any, get_args

from refquad.cli.options import add_output_option, nodes_from, parse_bounds
from refquad.parameters import as_dimension
from refquad.tables.writing.formats import EXTENSIONS
from refquad.types import Cell, Space


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--s", required=True, help="be exact for degree below S")
    parser.add_argument("--d", required=True, help="the dimension")
    parser.add_argument(
        "--nodes",
        default="grid",
        metavar="grid|leja|gauss|FILE",
        help="the point set, or a file with one point a row (default: grid)",
    )
    parser.add_argument(
        "--shift",
        nargs="+",
        metavar="XI",
        help='move each node x to (x + XI)/2: a point such as 1/3,3/4, or "symbolic"',
    )
    add_cell_options(parser)
    parser.add_argument(
        "--digits",
        metavar="N",
        help="round to N significant digits (default: fractions, or else the nearest doubles)",
    )
    add_writing_options(parser)


def add_cell_options(parser: argparse.ArgumentParser) -> None:
    """The domain of a table, and the space of its degree."""
    parser.add_argument("--cell", choices=get_args(Cell), help="the domain (default: cube)")
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--bounds",
        nargs="+",
        metavar="A:B",
        help="stretch the cell to a box: one A:B for each axis, or one for all (default: 0:1)",
    )
    place.add_argument(
        "--vertices", nargs="+", metavar="X,Y", help="the cell by its vertices, in any order"
    )
    parser.add_argument(
        "--space",
        choices=get_args(Space),
        help="what S counts: the total degree (default), or on a cube the degree along each edge",
    )


def cell_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for those of these options that were given."""
    options = {
        "cell": arguments.cell,
        "bounds": arguments.bounds and parse_bounds(arguments.bounds),
        "vertices": arguments.vertices and [_coordinates([word]) for word in arguments.vertices],
        "space": arguments.space,
    }
    return {name: value for name, value in options.items() if value}


def add_writing_options(parser: argparse.ArgumentParser) -> None:
    """Where a table goes, and in which format."""
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=EXTENSIONS,
        help="default: by the extension of the output file, or else text",
    )
    parser.add_argument("--name", help="the prefix of the identifiers in source code")
    add_output_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.tables.writing.files import Target
    from refquad.tables.writing.layout import amplification_text
    from refquad.tables.writing.writer import refuse_unless_symbols_fit
    from refquad.weights.weights import weight_table

    path = "-" if arguments.output is None else arguments.output
    target = Target.of(path, arguments.format, arguments.digits, arguments.name)
    d = as_dimension(arguments.d)
    options = cell_options(arguments)
    shift = arguments.shift and _coordinates(arguments.shift)
    if shift == ["symbolic"]:
        shift = "symbolic"
        refuse_unless_symbols_fit(target.format, target.digits)
    is_gauss = arguments.nodes.lower() == "gauss" and not os.path.lexists(arguments.nodes)
    nodes: Any = "gauss" if is_gauss else nodes_from(arguments.nodes, d)
    with target.opened() as write:
        table = weight_table(arguments.s, d, nodes=nodes, shift=shift, **options)
        write(table)
    if target.format == "csv":  # the one format with no place for it
        print(amplification_text(table), file=sys.stderr)
    return 0


def _coordinates(words: list[str]) -> list[str]:
    """The coordinates of a point that is typed as 1/3,3/4 or 1/3 3/4 or "(1/3, 3/4)"."""
    return " ".join(words).strip("()[] ").replace(",", " ").split()
