"""Show that proofs_checks/ can fail: plant one fault at a time in a copy of the project.

    python -m tests.faults            every fault, in about ten minutes
    python -m tests.faults E5 mesh    those with one of these words in their name or path

Each fault names the checks that must notice it, and only those are run. A crash does not count:
a check has to fail on an assertion. The exit status is 1 if any of them does not.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from tests.faults import (
    adaptive,
    certified,
    error_law,
    explicit_constants,
    kernel,
    misquotes,
    own_shifts,
    rules,
    theory,
)
from tests.faults.fault import CHECK_FOLDERS, ROOT, check_files

FAULTS = [
    *rules.FAULTS,
    *adaptive.FAULTS,
    *theory.FAULTS,
    *certified.FAULTS,
    *error_law.FAULTS,
    *explicit_constants.FAULTS,
    *own_shifts.FAULTS,
    *kernel.FAULTS,
    *misquotes.FAULTS,
]


def run_checks(copy, checks):
    """pytest's exit status, and the checks that failed on an assertion."""
    files, report = dict(check_files()), copy / "report.xml"
    report.unlink(missing_ok=True)
    # -B, because cached bytecode could outlive a fault of the same length.
    command = [sys.executable, "-B", "-m", "pytest", "--tb=line", f"--junitxml={report}"]
    command += [f"{files[check]}::{check}" for check in checks]
    status = subprocess.run(command, cwd=copy, capture_output=True, check=False).returncode
    return status, {
        case.get("name").partition("[")[0]
        for case in ElementTree.parse(report).iter("testcase")
        for failure in case.iter("failure")
        if failure.get("message").startswith(("assert", "AssertionError", "Failed"))
    }


def checks_that_miss(copy, fault):
    target = copy / fault.path
    original = target.read_bytes()
    target.write_text(fault.planted(), encoding="utf-8")
    _, failed = run_checks(copy, fault.checks)
    target.write_bytes(original)
    return [check for check in fault.checks if check not in failed]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*")
    words = parser.parse_args().words or [""]
    faults = [f for f in FAULTS if any(word in f"{f.name} {f.path}" for word in words)]
    if not faults:
        parser.error("no fault has any of these words in its name or path")
    with tempfile.TemporaryDirectory() as directory:
        copy, caught = Path(directory), 0
        for name in ("refquad", *CHECK_FOLDERS):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if run_checks(copy, sorted({check for fault in faults for check in fault.checks}))[0]:
            return "the checks fail with no fault planted; run pytest proofs_checks/"
        for fault in faults:
            missed = checks_that_miss(copy, fault)
            caught += not missed
            verdict = f"MISSED by {', '.join(missed)}" if missed else "caught"
            print(f"{fault.path}: {fault.name}: {verdict}", flush=True)
    print(f"{caught} of {len(faults)} faults were caught by every check that should")
    return 0 if caught == len(faults) else 1


if __name__ == "__main__":
    sys.exit(main())
