"""A file is written whole or not at all."""

import os
import stat
import subprocess
import sys
import threading

import pytest

from refquad import RefquadError
from refquad.output import open_output

posix = pytest.mark.skipif(os.name != "posix", reason="needs devices, links and modes")


def write(path, content="new\n"):
    with open_output(path, binary=isinstance(content, bytes)) as stream:
        stream.write(content)


def run_script(script, *arguments, **options):
    preamble = "import sys; from refquad.output import open_output\n"
    command = [sys.executable, "-c", preamble + script, *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize(("content", "stored"), [("ξ\n", b"\xce\xbe\n"), (b"\x00\r", b"\x00\r")])
def test_text_is_utf8_and_bytes_are_untouched(tmp_path, content, stored):
    write(tmp_path / ("long" * 60), content)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [stored]


@pytest.mark.parametrize("path", [None, "-"])
@pytest.mark.parametrize("content", ["new\n", b"new\n"])
def test_stdout_is_the_default_and_stays_open(capsys, path, content):
    write(path, content)
    print("more")
    assert capsys.readouterr().out == "new\nmore\n"


@pytest.mark.parametrize("old", [None, "old\n"])
@pytest.mark.parametrize("ending", [KeyboardInterrupt, BrokenPipeError, RefquadError])
def test_an_interruption_changes_nothing(tmp_path, old, ending):
    def interrupted():
        with open_output(tmp_path / "out") as stream:
            stream.write("half" * 10_000)
            raise ending

    if old:
        (tmp_path / "out").write_text(old)
    with pytest.raises(ending):
        interrupted()
    assert [file.read_text() for file in tmp_path.iterdir()] == ([old] if old else [])


@posix
@pytest.mark.parametrize("size", [2_000, 200_000])  # fails on closing, and while writing
def test_a_full_disk_changes_nothing(tmp_path, size):
    (tmp_path / "out").write_text("old\n")
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        f"with open_output(sys.argv[1]) as stream: stream.write('x' * {size})"
    )
    assert "so nothing was changed" in run_script(script, tmp_path / "out").stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old\n"]


@posix
def test_the_mode_is_kept_and_links_are_followed(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    link.symlink_to("target")
    write(link, "first\n")
    (tmp_path / "plain").touch()
    assert target.stat().st_mode == (tmp_path / "plain").stat().st_mode
    target.chmod(0o640)
    write(link)
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new\n", 0o640)


@posix
def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write(pipe)
    reader.join(30)
    assert received == ["new\n"]
    assert pipe.is_fifo()


@posix
def test_the_null_device_stays_a_device():
    write(os.devnull)
    assert stat.S_ISCHR(os.lstat(os.devnull).st_mode)


@posix
def test_dev_stdout_and_descriptors_append_where_the_shell_appends(tmp_path):
    log = tmp_path / "log"
    log.write_text("old\n")
    script = "with open_output(sys.argv[1]) as stream: stream.write('new\\n')"
    with log.open("a") as stream:
        run_script(script, "/dev/stdout", stdout=stream, check=True)
        write(f"/dev/fd/{stream.fileno()}", "last\n")
    assert log.read_text() == "old\nnew\nlast\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing/out", "no directory"), ("", "names a directory"), ("new/", "names a directory")],
)
def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(RefquadError, match=cause):
        write(f"{tmp_path}/{name}")
    assert not list(tmp_path.iterdir())


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (tmp_path / "out").write_text("old\n")
    monkeypatch.setattr(os, "access", lambda *_: False)  # a mode would not stop root
    with pytest.raises(RefquadError, match="read-only"):
        write(tmp_path / "out")
    assert (tmp_path / "out").read_text() == "old\n"
