"""Write a weight table to a file, in the format that its name or the caller asks for."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from refquad.errors import BadValueError, RefquadWarning, shown
from refquad.output import open_output
from refquad.parameters import as_digits
from refquad.tables.writing.formats import chosen_format
from refquad.tables.writing.identifiers import as_name
from refquad.tables.writing.writer import write_stream
from refquad.types import FilePath, TableFormat
from refquad.weights.table import WeightTable


def write_table(
    table: WeightTable,
    path: FilePath,
    *,
    format: TableFormat | None = None,
    digits: int | None = None,
    name: str | None = None,
) -> None:
    """Write a table to a file, whole or not at all.

    Args:
        table: A result of `weight_table`, or of a rule's `quadrature`.
        path: The file, or "-" for stdout.
        format: "text", "csv", "json", "latex", "c", "fortran", "julia", "rust", "python" or "npz".
            By default the path's extension decides. An unknown one gets text, and a warning.
        digits: Round correctly to so many significant digits. By default the entries are
            fractions, or the nearest doubles in a format that has no fractions.
        name: The prefix of the identifiers in source code, so that several tables fit in one
            program.

    >>> import refquad as rq
    >>> rq.write_table(rq.weight_table(3, 1, bounds=(-1, 1)), "-", format="csv", digits=4)
    x1,weight
    -1,0.3333
    0,1.333
    1,0.3333
    """
    if not isinstance(table, WeightTable):
        raise BadValueError(
            f"the table must come from weight_table or quadrature, and {shown(table)} does not"
        )
    with Target.of(path, format, digits, name).opened() as write:
        write(table)


@dataclass(frozen=True)
class Target:
    """Where and how a table is to be written. It is checked before the table is computed."""

    path: str
    format: str
    digits: int | None
    name: str | None
    warning: str | None

    @classmethod
    def of(cls, path: FilePath, format: object, digits: object, name: object) -> "Target":
        if not isinstance(path, str | os.PathLike):
            raise BadValueError(f'path must name a file, or be "-" for stdout, not {shown(path)}')
        path = os.fsdecode(path)
        chosen, warning = chosen_format(path, format)
        count = None if digits is None else as_digits(digits)
        return cls(path, chosen, count, None if name is None else as_name(name, chosen), warning)

    @contextmanager
    def opened(self) -> Iterator[Callable[[WeightTable], None]]:
        with open_output(self.path, binary=self.format == "npz") as stream:
            yield lambda table: write_stream(table, stream, self.format, self.digits, self.name)
        if self.warning:  # above this frame are contextlib's, the caller's and the user's
            warnings.warn(self.warning, RefquadWarning, stacklevel=4)
