"""The text of a file, however an editor or a spreadsheet encoded it."""

import codecs
import sys
from pathlib import Path

from refquad import limits
from refquad.errors import BadValueError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BLOCK = 1 << 20


def read_bytes(path: str) -> bytes:
    """The content of a file, or of stdin for "-"."""
    try:
        if path != "-":
            limits.FILE_BYTES.check(Path(path).stat().st_size)
        content = bytearray()
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            while block := stream.read(_BLOCK):  # a pipe or a device does not tell its size
                content += block
                limits.FILE_BYTES.check(len(content))
    except OSError as error:
        raise BadValueError(f"{error.strerror}; give the path of a readable file") from None
    except ValueError as error:
        if isinstance(error, BadValueError):
            raise
        raise BadValueError(f"{error}; give the path of a readable file") from None
    return bytes(content)


def decoded(content: bytes) -> str:
    """The text, with "\\n" ending each line.

    Numbers are ASCII in every legacy code page, so a byte that is not UTF-8 is replaced: it does
    no harm in a title, and in a number it leads to a refusal.
    """
    text = content.decode(_encoding(content), errors="replace").rstrip("\0\x1a")
    if "\0" in text:
        raise BadValueError("this is not a text file; export the table as CSV or JSON")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:200:2], content[1:200:2]
    if 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) else "utf-8"
