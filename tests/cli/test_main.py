import subprocess
import sys
from pathlib import Path

import pytest

from refquad.cli.main import SUBCOMMANDS, main

COMMAND = [sys.executable, "-m", "refquad"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="signals and pipes of POSIX")


@pytest.mark.parametrize("words", [[], *([name] for name in SUBCOMMANDS)], ids=str)
def test_help_does_not_import_sympy(words):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *words, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("usage: refquad")
    assert "argparse" in done.stderr
    assert "sympy" not in done.stderr


@pytest.mark.parametrize("words", [[], ["tabel"], ["table", "--dig", "3"]])
def test_a_wrong_command_line_has_status_2(words):
    with pytest.raises(SystemExit) as ending:
        main(words)
    assert ending.value.code == 2


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["integrate", "x", "--bounds", "0:1", "--scheduler", "tcp://127.0.0.1:1"]) == 2
    assert '".[dask]"' in capsys.readouterr().err


@posix_only
def test_a_closed_pipe_ends_quietly():
    command = [*COMMAND, "table", "--s", "8", "--d", "8"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "table", "--s", "2", "--d", "2"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "No space" in done.stderr


_STOPPED_WHILE_SAMPLING = """
import signal
from refquad.cli.main import console
from refquad.methods.scv.strata import Strata

signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs start without it
Strata.summaries = lambda *_: signal.raise_signal(signal.{})
console()
"""


@posix_only
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_an_interrupt_leaves_no_traceback_and_the_old_file(tmp_path, stop, status):
    output = tmp_path / "result.txt"
    output.write_text("kept")
    command = [sys.executable, "-c", _STOPPED_WHILE_SAMPLING.format(stop), "integrate", "x"]
    command += ["--bounds", "0:1", "-o", str(output)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == status
    assert "Traceback" not in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
