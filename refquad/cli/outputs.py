"""Repeatable `-o FILE` options, where a file's name says whether it gets data or a figure."""

from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from refquad.errors import BadValueError, RefquadError, shown
from refquad.output import open_output

_FIGURE_FORMATS = ("png", "svg", "pdf")


class Outputs:
    """The files, checked before any work. "-" is stdout, and gets the data."""

    def __init__(self, paths: Sequence[str], data_format: str) -> None:
        self._data_format = data_format
        self._formats = {path: self._format_of(path) for path in paths}
        self.has_figure = any(kind != data_format for kind in self._formats.values())
        if self.has_figure:
            try:
                import_module("matplotlib")
            except ImportError:
                raise RefquadError(
                    'a figure needs the "plot" extra: in a clone of refquad, pip install '
                    f'".[plot]"; the data (-o FILE.{data_format}) need none'
                ) from None

    def opened(self, files: ExitStack) -> list[tuple[IO[Any], str]]:
        """Each file's stream and format. The files appear when the stack closes."""
        return [
            (files.enter_context(open_output(path, binary=kind != self._data_format)), kind)
            for path, kind in self._formats.items()
        ]

    def _format_of(self, path: str) -> str:
        kind = self._data_format if path == "-" else Path(path).suffix.lower().lstrip(".")
        if kind not in (self._data_format, *_FIGURE_FORMATS):
            raise BadValueError(
                f"the name {shown(path)} does not say what to write; end it in "
                f".{self._data_format} for the data, or in .png, .svg or .pdf for the figure"
            )
        return kind
