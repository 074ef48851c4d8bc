"""Results go to stdout, or to a file that is written whole or not at all."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from refquad.errors import BadValueError, RefquadError, shown

_DISK_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_DESCRIPTOR_NAMES = ("/dev/stderr", "/dev/fd/", "/proc/self/fd/")


@contextmanager
def open_output(path: str | os.PathLike[str] | None, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A stream for text (UTF-8) or bytes: to stdout for None or "-", and otherwise to the path.

    A file appears, or replaces the old one, only when the block ends without an exception.
    A path that cannot be written is refused on entry, so enter before any long computation.
    """
    name = "-" if path is None else os.fspath(path)
    status = None if name == "-" else _status(name)
    if name == "-" or _is_stdout(status):
        sys.stdout.flush()
        yield sys.stdout.buffer if binary else sys.stdout
        sys.stdout.flush()
        return
    # Devices, pipes and open descriptors cannot be replaced, only written to.
    direct = status and (not stat.S_ISREG(status.st_mode) or name.startswith(_DESCRIPTOR_NAMES))
    opened = _open(Path(name), "a", binary, name) if direct else _replacement(name, status, binary)
    try:
        with opened as stream:
            yield stream
    except OSError as error:
        if error.errno not in _DISK_FAILURES:
            raise
        kept = "" if direct else ", so nothing was changed"
        raise RefquadError(
            f"cannot write {shown(name)}: {error.strerror}{kept}; make room or write elsewhere"
        ) from None


@contextmanager
def _replacement(name: str, old: os.stat_result | None, binary: bool) -> Iterator[IO[Any]]:
    """A new file beside the target, renamed onto it once it is complete and on the disk."""
    target = Path(os.path.realpath(name))
    if not target.parent.is_dir():
        raise _refusal(name, f"there is no directory {shown(str(target.parent))}", "create it")
    if old is not None and not os.access(target, os.W_OK):
        raise _refusal(name, "it is read-only")
    draft = target.with_name(f".refquad-{secrets.token_hex(8)}.tmp")
    try:
        with _open(draft, "x", binary, name) as stream:
            if old is not None:
                _inherit(draft, old)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
        _sync_directory(target.parent)
    finally:
        with suppress(OSError):  # it is gone after the rename, and must not hide another error
            draft.unlink()


def _sync_directory(directory: Path) -> None:
    """Only then does a rename survive a power failure. Windows cannot open a directory."""
    with suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _inherit(draft: Path, old: os.stat_result) -> None:
    """The old file's owner and mode, as far as the system and the file system allow."""
    with suppress(OSError, AttributeError):
        os.chown(draft, old.st_uid, old.st_gid)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _open(path: Path, mode: str, binary: bool, name: str) -> IO[Any]:
    try:
        return path.open(mode + "b") if binary else path.open(mode, encoding="utf-8", newline="\n")
    except OSError as error:
        raise _refusal(name, error.strerror) from None


def _status(name: str) -> os.stat_result | None:
    """What the name leads to through any links, or None if it is free."""
    try:
        status = Path(name).stat()
    except FileNotFoundError:
        status = None
    except (OSError, ValueError) as error:
        raise _refusal(name, getattr(error, "strerror", error)) from None
    if name.endswith(("/", os.sep)) or (status and stat.S_ISDIR(status.st_mode)):
        raise _refusal(name, "it names a directory", "name a file in it")
    return status


def _is_stdout(status: os.stat_result | None) -> bool:
    """True for /dev/stdout, even where the shell has sent stdout to a regular file."""
    try:
        return status is not None and os.path.samestat(status, os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):  # stdout is not a file, as in a notebook
        return False


def _refusal(name: str, cause: object, way_out: str = "choose another path") -> BadValueError:
    return BadValueError(f"cannot write {shown(name)}: {cause}; {way_out}")
