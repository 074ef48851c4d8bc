"""The page on trust lists exactly the code that the proofs load."""

import re
import subprocess
import sys

from tests.faults.fault import ROOT

LOAD = """
import importlib, pkgutil, sys
import refquad.truth.certificate
for name in ("refquad.proofs", "refquad.kernel"):
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        importlib.import_module(module.name)
assert not {"sympy", "mpmath"} & sys.modules.keys()
for name, module in sys.modules.items():
    if name.startswith("refquad."):
        print(module.__file__)
"""
BESIDE = {"refquad/formulas/from_sympy.py"}  # it reads a SymPy expression, before any proof


def _modules(paths):
    return {path.relative_to(ROOT).as_posix() for path in paths if path.name != "__init__.py"}


def _listed():
    page = (ROOT / "docs/mathematics/trust.md").read_text(encoding="utf-8")
    for cell in re.findall(r"^\| (`refquad/.*?) \|", page, re.MULTILINE):
        first, *siblings = re.findall(r"`(.*?)`", cell)
        yield from (ROOT / first).rglob("*.py") if first.endswith("/") else [ROOT / first]
        yield from ((ROOT / first).with_name(name) for name in siblings)


def test_the_listed_code_is_what_the_proofs_load():
    run = subprocess.run([sys.executable, "-c", LOAD], cwd=ROOT, capture_output=True, text=True)
    assert not run.returncode, run.stderr
    assert _modules(ROOT / line for line in run.stdout.splitlines()) == _modules(_listed()) - BESIDE
