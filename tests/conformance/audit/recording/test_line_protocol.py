"""`refquad audit`, with real programs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from refquad.cli.main import main

EXAMPLE = Path(__file__).parents[4] / "docs" / "examples" / "scv.c"
STRATIFIED = ["--method", "stratified", "--d", "1", "--m", "2", "--seeds", "100"]

# Stratified sampling, with the freedoms that the protocol leaves.
TERSE = r"""
import random, sys
print("# a comment, and an empty line\r\n", flush=True)
for line in sys.stdin:
    word, seed, *parameters = line.split()
    assert (word, parameters) == ("run", ["1", "1", "2", "0"])
    rng = random.Random(int(seed))
    for i in range(2):
        print(f"  eval\t{(i + rng.random()) / 2:.16E}\r".replace("E", "D"), flush=True)
    print("result", (float(input()) + float(input())) / 2, flush=True)
"""


def python(script):
    return ["--", sys.executable, "-S", "-c", script]


def compiled(source, folder):
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if compiler is None:
        assert not os.environ.get("CI"), "CI must have a C compiler"
        pytest.skip("no C compiler")
    (folder / "scv.c").write_text(source)
    flags = ["-std=c99", "-O1", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([compiler, *flags, "-o", "scv", "scv.c", "-lm"], cwd=folder, check=True)
    return str(folder / "scv")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return compiled(EXAMPLE.read_text(), tmp_path_factory.mktemp("example"))


@pytest.mark.parametrize(
    "options",
    [
        "--s 3 --d 2 --m 4 --shift",
        "--s 3 --d 2 --m 4 --seeds 100",
        "--s 1 --d 1 --m 1 --shift --seeds 100",
        "--s 4 --d 3 --m 2 --seeds 100",
    ],
)
def test_the_c_example_passes(example, options, capsys):
    assert main(["audit", *options.split(), "--", example]) == 0
    assert capsys.readouterr().out.startswith("PASSED: SCV(")


def test_a_fault_in_the_c_example_is_reported_in_a_file(tmp_path, capsys):
    source = EXAMPLE.read_text().replace("residual / n0;", "residual / (n0 - 1);")
    program, output = compiled(source, tmp_path), tmp_path / "report.json"
    options = ["--s", "3", "--d", "2", "--m", "4", "--format", "json", "-o", str(output)]
    assert main(["audit", *options, "--", program]) == 1
    assert capsys.readouterr().out == ""
    assert "wrong factor, 1.2:" in json.loads(output.read_text())["findings"][0]["cause"]


def test_comments_spacing_fortran_exponents_and_requests_sent_ahead():
    assert main(["audit", *STRATIFIED, *python(TERSE)]) == 0


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("pass", "exited with status 0"),
        ("input(); raise SystemExit(7)", "exited with status 7"),
        ("import os; os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("input(); print('Hello, world')", "the program wrote 'Hello, world'"),
        ("import os; input(); os.write(1, b'\\xff\\x00\\n')", "stdout is for the protocol"),
        ("input(); print('eval 0,5')", "write numbers as"),
        ("input(); print('eval')", "0 numbers, not d = 1"),
        ("input(); print('result 1 2')", "2 numbers, not one"),
        ("input(); print('result -nan')", "NaN"),
        ("input(); print('eval inf')", "evaluated at (inf)"),
    ],
)
def test_a_program_that_dies_or_talks_nonsense_is_a_finding(script, message, capsys):
    assert main(["audit", *STRATIFIED, "--format", "json", *python(script)]) == 1
    assert message in " ".join(
        map(str, json.loads(capsys.readouterr().out)["findings"][0].values())
    )


@pytest.mark.parametrize(
    "script",
    [
        "import time; time.sleep(600)",
        "while True: print('# still here')",
        "import time; print('eval' + ' 0.25' * 9000, flush=True); time.sleep(600)",
        "import subprocess; subprocess.run(['sleep', '600'])",
    ],
    ids=["silent", "chatty", "deaf", "its child holds the pipe"],
)
def test_a_program_that_hangs_is_timed_out(script, capsys):
    assert main(["audit", *STRATIFIED, "--timeout", "0.3", *python(script)]) == 1
    assert "timed out after 0.3 s" in capsys.readouterr().out


def test_a_program_that_outstays_its_input_is_ended(tmp_path):
    note = tmp_path / "pid"
    script = (
        f"import os, time; print(os.getpid(), file=open({str(note)!r}, 'w'), flush=True)\n"
        "print('nonsense', flush=True); time.sleep(600)"
    )
    assert main(["audit", *STRATIFIED, *python(script)]) == 1
    with pytest.raises(ProcessLookupError):
        os.kill(int(note.read_text()), 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--s 2 --d 2 --m 2", "cannot start"),
        ("--s 2 --m 2", "needs --d"),
        ("--s 0 --d 2 --m 2", "s must be"),
        ("--method cv --s 2 --d 2 --m 2 --shift", "does not take --shift"),
        ("--s 2 --d 2 --m 2 --timeout 0", "--timeout must be"),
        ("--s 2 --d 2 --m 2 --timeout soon", "--timeout must be"),
    ],
)
def test_bad_input_is_status_2_and_writes_nothing(options, message, tmp_path, capsys):
    output, program = str(tmp_path / "report"), str(tmp_path / "absent")
    assert main(["audit", *options.split(), "-o", output, "--", program]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
