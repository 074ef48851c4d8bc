"""The options of `refquad audit`, and how it ends."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from refquad.cli.main import main

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="signals and shells of POSIX")

# Stratified sampling on [A, B]^d. Each test replaces a part of it.
PROGRAM = """
import itertools, math, random, sys
A, B = 0, 1
for line in sys.stdin:
    seed, s, d, m, shift = map(int, line.split()[1:])
    random.seed(seed)
    cells = list(itertools.product(range(m), repeat=d))
    print("eval", *("%.17g" % (A + (B - A) * (i + random.random()) / m) for c in cells for i in c))
    result = math.fsum(map(float, input().split())) / m**d * (B - A) ** d
    print("result", "%.17g" % result)
"""


def audit(options, *changes):
    script = PROGRAM
    for old, new in changes:
        assert old in script
        script = script.replace(old, new)
    words = ["audit", "--method", "stratified", "--seeds", "100", *options.split()]
    return main([*words, "--", sys.executable, "-uS", "-c", script])


def test_lists_audit_every_combination_once_with_one_summary(capsys):
    assert audit("--d 1,2 --m 1,3,3 --bounds -1:2", ("0, 1", "-1, 2")) == 0
    lines = capsys.readouterr().out.splitlines()
    assert sum(line.startswith("PASSED: Stratified(") for line in lines) == 4
    assert lines[-1] == "PASSED: 4 of 4 rules passed, false-alarm rate at most 4e-06"


def test_one_failing_rule_fails_the_list_and_the_others_are_still_audited(capsys):
    assert audit("--d 1 --m 1,2,3 --format json", ("result =", "assert m != 2; result =")) == 1
    document = json.loads(capsys.readouterr().out)
    assert (document["format"], document["passed"]) == ("refquad-audit-summary", False)
    assert [report["passed"] for report in document["reports"]] == [True, False, True]
    assert {report["format"] for report in document["reports"]} == {"refquad-audit"}


def test_a_rule_without_a_verdict_does_not_end_the_list(capsys):
    spare = """
    x = [(i + random.random()) / m for i in range(m)]
    points = sorted(x + [random.random() for _ in range(m - 1)])
    print("eval", *points)
    values = dict(zip(points, map(float, input().split())))
    print("result", math.fsum(values[t] for t in x) / m)
    continue"""
    unseeded = ("    random.seed(seed)", spare), ("A, B", "random.seed(0); A, B")
    assert audit("--d 1 --m 4,1 --unseeded", *unseeded) == 2
    output = capsys.readouterr().out
    assert "\nnote: f is evaluated at more random points" in output
    assert output.splitlines()[-1].startswith("NO VERDICT: 1 of 2 rules passed, 1 got no verdict")


def test_a_list_names_the_rule_that_is_past_the_limits(capsys):
    assert audit("--d 1,9 --m 4") == 2
    output = capsys.readouterr()
    assert not output.out
    assert "for Stratified(d=9, m=4" in output.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--d 1, --m 2", "d must be"),
        ("--d 1,2 --m 2,1000", "smaller m"),
        ("--d 3 --m 2 --bounds 0:1 0:2", "one for each of the 3"),
        ("--d 1 --m 2 --bounds 1:1", "no width"),
    ],
)
def test_a_bad_entry_is_refused_before_any_audit(options, message, capsys):
    assert audit(options, ("A, B =", "raise SystemExit('started'); A, B =")) == 2
    printed = capsys.readouterr()
    assert (printed.out, message in printed.err) == ("", True)


def test_a_program_that_ignores_the_seed(capsys):
    ignoring = ("random.seed(seed)", "pass"), ("A, B", "random.seed(0); A, B")
    assert audit("--d 2 --m 2", *ignoring) == 1
    assert "--unseeded" in capsys.readouterr().out
    assert audit("--d 2 --m 2 --unseeded", *ignoring) == 0
    assert audit("--d 2 --m 2 --unseeded", ("seed(seed)", "seed(1)")) == 1


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"%.17g" % result', '"%.17f" % result', "results are printed in fixed notation, with 17"),
        ("%.17g", "%f", "fixed notation, with 6 decimals"),
        ('"%.17g" % result', '"%g" % result', "results are printed with 6 significant digits"),
        ('"%.17g" % (A', '"%.5g" % (A', "coordinates are printed with 5 significant digits"),
        ("% result", "% (2 * result)", None),
        ('"%.17g" % result', '"%.17f" % abs(result)', None),
    ],
)
def test_a_lossy_output_format_is_named_where_it_is_the_cause(old, new, named, capsys):
    assert audit("--d 2 --m 5 --format json", (old, new)) == 1
    cause = json.loads(capsys.readouterr().out)["findings"][0]["cause"]
    assert named in cause if named else "output format" not in cause


def is_running(pid):
    """An orphan that nobody reaps stays in the table as a zombie."""
    try:
        os.kill(pid, 0)
        return not Path("/proc").is_dir() or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def assert_ends(pid):
    for _ in range(200):
        if not is_running(pid):
            return
        time.sleep(0.05)
    os.kill(pid, signal.SIGKILL)
    pytest.fail("a process was left running")


@posix_only
@pytest.mark.parametrize("escape", ["os.setpgid(0, 0)", "os.setsid()"])
@pytest.mark.parametrize("has_killpg", [True, False])
def test_a_timeout_ends_a_grandchild_that_holds_the_pipe(
    escape, has_killpg, tmp_path, monkeypatch, capsys
):
    note = tmp_path / "pid"
    if not has_killpg:
        monkeypatch.delattr(os, "killpg")
    hang = (
        f"import os, time\nif os.fork(): time.sleep(600)\n{escape}\n"
        f"open({str(note)!r}, 'w').write(str(os.getpid())); time.sleep(600)\nA, B"
    )
    assert audit("--d 1 --m 2 --timeout 1", ("A, B", hang)) == 1
    assert "timed out after 1 s" in capsys.readouterr().out
    assert_ends(int(note.read_text()))


@posix_only
def test_sigterm_is_status_143_with_no_verdict_and_no_program_left():
    script = "import os, sys, time; input(); print(os.getpid(), file=sys.stderr); time.sleep(600)"
    command = [sys.executable, "-m", "refquad", "audit", "--s", "2", "--d", "1", "--m", "2"]
    command += ["--timeout", "600", "--", sys.executable, "-S", "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        pid = int(process.stderr.readline())
        process.terminate()
        assert (*process.communicate(), process.returncode) == (b"", b"", 143)
    assert_ends(pid)
