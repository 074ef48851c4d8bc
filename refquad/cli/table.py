"""`refquad table`."""

import argparse
import sys
from pathlib import Path

from refquad.cli.options import add_output_option, nodes_from
from refquad.output import open_output
from refquad.parameters import as_digits, as_dimension

EXTENSIONS = {
    "text": (".txt",),
    "csv": (".csv",),
    "json": (".json",),
    "latex": (".tex",),
    "c": (".c", ".h", ".cc", ".cpp", ".hpp"),
    "fortran": (".f90", ".f95", ".f03", ".f08"),
    "julia": (".jl",),
    "rust": (".rs",),
    "python": (".py",),
}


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
    add_output_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.exact.weights import weight_table
    from refquad.tables.writing.layout import amplification_text
    from refquad.tables.writing.writer import refuse_unless_symbols_fit, write_table

    name = arguments.format or _format_of(arguments.output)
    digits = None if arguments.digits is None else as_digits(arguments.digits)
    d = as_dimension(arguments.d)
    shift = arguments.shift and _coordinates(arguments.shift)
    if shift == ["symbolic"]:
        shift = "symbolic"
        refuse_unless_symbols_fit(name, digits)
    nodes = nodes_from(arguments.nodes, d)
    with open_output(arguments.output) as stream:
        table = weight_table(arguments.s, d, nodes=nodes, shift=shift, cell=arguments.cell)
        write_table(table, stream, name, digits)
    if name == "csv":  # the one format with no place for it
        print(amplification_text(table), file=sys.stderr)
    return 0


def _format_of(output: str | None) -> str:
    suffix = Path(output or "").suffix.lower()
    return next((name for name, suffixes in EXTENSIONS.items() if suffix in suffixes), "text")


def _coordinates(words: list[str]) -> list[str]:
    """The coordinates of a point that is typed as 1/3,3/4 or 1/3 3/4 or "(1/3, 3/4)"."""
    return " ".join(words).strip("()[] ").replace(",", " ").split()
