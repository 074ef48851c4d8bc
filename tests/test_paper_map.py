"""The pages in docs/mathematics/ stay in step with the marks in proofs_checks/."""

import ast
import operator
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict

import refquad as rq
from proofs_checks import statements
from proofs_checks.statements import STATEMENTS, STRENGTHS
from tests.faults.fault import ROOT

ERRATA = [name for name in STATEMENTS if re.fullmatch(r"E\d+", name)]


def _marked():
    """For each statement, its checks as (name, file, strength)."""
    found = defaultdict(list)
    for path in sorted((ROOT / "proofs_checks").rglob("test_*.py")):
        file = path.relative_to(ROOT / "proofs_checks").with_suffix("").as_posix()
        for check in ast.parse(path.read_text(encoding="utf-8")).body:
            for mark in getattr(check, "decorator_list", []):
                if ast.unparse(mark).startswith("checks("):
                    strength = getattr(statements, mark.keywords[0].value.id)
                    for statement in mark.args:
                        found[statement.value].append((check.name, file, strength))
    return found


def _rows():
    text = (ROOT / "docs/mathematics/paper.md").read_text(encoding="utf-8")
    table = text.split("## Statements")[1].split("\n## ")[0]
    lines = [line for line in table.splitlines() if line.startswith("|")][2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def test_the_table_lists_each_statement_with_its_checks():
    marked, expected = _marked(), []
    for statement, imported in STATEMENTS.items():
        files = sorted({f"`{file.replace('test_', '')}`" for _, file, _ in marked[statement]})
        strengths = sorted({strength for *_, strength in marked[statement]}, key=STRENGTHS.index)
        expected.append([statement, ", ".join(files), ", ".join(strengths), imported])
    assert [[statement, *rest] for statement, _, _, *rest in _rows()] == expected


def test_the_code_that_it_names_is_public_and_covers_the_theory():
    names = {name for row in _rows() for name in re.findall(r"`([\w.]+)`", row[2])}
    for name in names:
        assert name.split(".")[0] in rq.__all__
        assert callable(operator.attrgetter(name)(rq))
    assert {f"theory.{name}" for name in rq.theory.__all__} - names == {"theory.Enclosure"}


def test_only_what_is_wholly_imported_has_no_check():
    marked = _marked()
    assert {name: STATEMENTS[name] for name in STATEMENTS if not marked[name]} == {
        "Remark 3.2": "all of it"
    }


def test_each_erratum_is_a_pair_of_checks_and_a_section():
    marked, text = _marked(), (ROOT / "docs/mathematics/errata.md").read_text(encoding="utf-8")
    for erratum in ERRATA:
        assert [name.split("_")[2] for name, *_ in marked[erratum]] == ["printed", "corrected"]
    assert re.findall(r"^### (E\d+)", text, re.MULTILINE) == ERRATA


def test_the_checks_of_the_paper_import_only_public_names():
    """Those of refquad's own proofs call single steps too, which are private."""
    for path in (ROOT / "proofs_checks").rglob("*.py"):
        if path.parent.name in ("certified", "kernel"):
            continue
        text = path.read_text(encoding="utf-8")
        imports = set(re.findall(r"\b(?:from|import) refquad.*", text, re.MULTILINE))
        assert imports <= {"import refquad as rq", "from refquad import theory"}
        assert set(re.findall(r"\btheory\.(\w+)", text)) <= set(rq.theory.__all__)


SAMPLE_CHECKS = """
from proofs_checks.statements import EXACT, checks

@checks("(8)", by=EXACT)
def test_holds(finding):
    finding("close")

@checks("E1", by=EXACT)
def test_breaks():
    assert False
"""


def _closing_output(directory, checks, *options):
    (directory / "proofs_checks").mkdir()
    for name in ("conftest.py", "statements.py"):
        shutil.copy(ROOT / "proofs_checks" / name, directory / "proofs_checks")
    shutil.copy(ROOT / "pyproject.toml", directory)
    (directory / "proofs_checks/test_sample.py").write_text(checks)
    (directory / "tests").mkdir()
    (directory / "tests/test_other.py").write_text("def test_unmarked(): pass")
    command = [sys.executable, "-m", "pytest", *options]
    lean = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, cwd=directory, env=lean, capture_output=True, text=True)
    return result.stdout + result.stderr


def test_the_closing_table_beside_other_tests_and_under_xdist(tmp_path):
    output = _closing_output(tmp_path, SAMPLE_CHECKS, "-p", "xdist", "-n", "1")
    for line in (
        r"\(8\) +1 passed +exact instances",
        "E1 +1 FAILED",
        "E2 +not run",
        r"\(8\): close",
    ):
        assert re.search(f"^{line}$", output, re.MULTILINE), output


def test_a_check_without_marks_stops_the_run(tmp_path):
    assert "needs @checks" in _closing_output(tmp_path, "def test_bare(): pass")
