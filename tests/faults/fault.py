"""One wrong formula, and the checks that must notice it."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
CHECK_FOLDERS = ("proofs_checks",)


class Fault(NamedTuple):
    name: str
    path: str  # from the root of the project
    right: str  # occurs exactly once in the file
    wrong: str
    caught_by: str  # names of checks, without "test_", separated by white space

    @property
    def checks(self):
        return [f"test_{name}" for name in self.caught_by.split()]

    def planted(self):
        """The file's text with the fault in it."""
        text = (ROOT / self.path).read_text(encoding="utf-8")
        if text.count(self.right) != 1:
            raise LookupError(
                f"the fault {self.name!r} rewrites {self.right!r}, which {self.path} holds "
                f"{text.count(self.right)} times; update it in tests/faults/"
            )
        return text.replace(self.right, self.wrong)


def check_files():
    """(name, file) for every check."""
    return [
        (name, path.relative_to(ROOT).as_posix())
        for folder in CHECK_FOLDERS
        for path in sorted((ROOT / folder).rglob("test_*.py"))
        for name in re.findall(r"^def (test_\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    ]
