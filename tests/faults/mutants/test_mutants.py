"""The mutation run, on a toy project. It needs the extra "mutants"."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.faults.fault import ROOT

pytest.importorskip("cosmic_ray")
pytest.importorskip("coverage")
pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the run needs fork()")

CODE = """
def checked(x: int | None):
    return min(x)

def tested(x):
    return max(x)

def loosely_tested(x):
    return -x

def unused(x):
    return sum(x)
"""
FILES = {
    "refquad/__init__.py": CODE,
    "proofs_checks/test_a.py": "import refquad\ndef test_a(): assert refquad.checked([1, 2]) == 1",
    "tests/test_b.py": """import refquad
seen = []
def test_b(): assert refquad.tested([1, 2]) == 2; seen.append(1)
def test_needs_its_neighbour(): refquad.loosely_tested(0); assert seen
def test_loose(): assert refquad.loosely_tested(0) == 0
""",
    "docs/page.md": "",
    "README.md": "",
    "pyproject.toml": "",
}


def test_each_verdict_is_reached_and_shards_add_up(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    skipped = shutil.ignore_patterns("test_*", "__pycache__")
    shutil.copytree(ROOT / "tests/faults", tmp_path / "tests/faults", ignore=skipped)
    places = ["--code", "refquad", "--tests", "proofs_checks", "tests"]
    command = [sys.executable, "-m", "tests.faults.mutants", *places, "--shard"]
    first, second = (
        subprocess.run([*command, shard], cwd=tmp_path, capture_output=True, text=True).stdout
        for shard in ("1/2", "2/2")
    )
    assert "2 of 4 mutants run" in first
    assert "tracing" not in second
    for verdict in ("killed by proofs_checks/", "killed by tests/", "survived", "unreached"):
        assert f"    1 {verdict}\n" in second
    assert "-    return sum(x)\n+    return max(x)\n" in second
    assert "score 50.0%" in second
    assert (tmp_path / "refquad/__init__.py").read_text() == CODE
