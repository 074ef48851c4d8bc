"""Options that several subcommands share."""

import argparse
import os
from collections.abc import Iterable

from refquad.errors import BadValueError, shown
from refquad.types import Nodes


def add_output_option(parser: argparse.ArgumentParser) -> None:
    """`-o FILE`, for `open_output(arguments.output)`."""
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write to this file, whole or not at all"
    )


def add_integral_options(parser: argparse.ArgumentParser) -> None:
    """A formula, with its bounds for `parse_bounds` and its variables."""
    parser.add_argument("formula", help='in x, y, z or x1..xd, such as "exp(15x - 5y)"')
    parser.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        required=True,
        metavar="A:B",
        help="one per axis, as in 0:inf x:2x",
    )
    parser.add_argument("--variables", metavar="U,V", help="your own names for the variables")


def parse_bounds(words: Iterable[str]) -> list[tuple[str, str]]:
    """The two ends of each A:B, still as text.

    >>> parse_bounds(["-1:1", "0:1/2"])
    [('-1', '1'), ('0', '1/2')]
    """
    bounds = []
    for word in words:
        ends = [end.strip() for end in word.split(":")]
        if len(ends) != 2 or not all(ends):
            raise BadValueError(
                f"--bounds takes one A:B for each axis, as in --bounds 0:1 -1:1, not {shown(word)}"
            )
        bounds.append((ends[0], ends[1]))
    return bounds


def nodes_from(word: str, d: int) -> Nodes:
    """The `nodes=` that `--nodes grid|leja|FILE` stands for."""
    for name in ("grid", "leja"):
        if word.lower() == name:
            return name
    if word != "-" and not os.path.lexists(word):
        raise BadValueError(f"--nodes takes grid, leja or a file, and there is no {shown(word)}")
    from refquad.tables.reading.reader import read_nodes  # it needs SymPy, which help must not

    return read_nodes(word, d)
