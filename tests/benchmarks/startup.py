"""The command's help must not wait for SymPy."""

import subprocess
import sys

from refquad.cli.main import SUBCOMMANDS
from tests.benchmarks.measuring import Result


def help_without_sympy():
    lines = [["--help"], *([name, "--help"] for name in SUBCOMMANDS)]
    command = [sys.executable, "-X", "importtime", "-m", "refquad"]
    logs = [
        subprocess.run(command + line, capture_output=True, check=True).stderr for line in lines
    ]
    importers = sum(b"sympy" in log for log in logs)
    yield Result("help pages that import SymPy", importers, f"of {len(lines)}", at_most=0)
