"""The entry point: picks the subcommand, and turns every ending into an exit status."""

import argparse
import io
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

from refquad import __version__
from refquad.errors import RefquadError, RefquadWarning

# Each names a module here with `configure(parser)` and `run(arguments) -> exit status`.
# A module imports the library inside `run`, so that help needs no SymPy.
SUBCOMMANDS = {
    "table": "write an exact weight table",
    "truth": "prove the digits of an integral",
    "verify": "check a saved certificate",
    "integrate": "integrate a formula over a box",
    "plan": "hand out the points of a run, and take their values back",
    "check": "check a table of nodes and weights",
    "refine": "refine a table to more digits, with a proof",
    "vectors": "write golden vectors for a test suite",
    "audit": "audit another program's implementation",
    "coverage": "test the error bars of any integrator",
    "law": "enclose the distribution of a rule's error",
    "experiment": "run a numerical experiment and draw its figure",
}

BAD_INPUT = 2
INTERRUPTED = 130  # 128 + the signal's number, as shells report it
PIPE_CLOSED = 141


class _CommandParser(argparse.ArgumentParser):
    """Takes `-1:1` and `-x^2` for values, where argparse would see unknown options."""

    def _parse_optional(self, arg_string: str) -> Any:
        is_value = re.match(r"-[^-]", arg_string) and arg_string not in self._option_string_actions
        return None if is_value else super()._parse_optional(arg_string)


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of the chosen subcommand."""
    parser = _CommandParser(
        prog="refquad",
        description="The reference implementation of stratified control variates (SCV).",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"refquad {__version__}")
    subparsers = parser.add_subparsers(dest="subcommand", required=True, metavar="COMMAND")
    for name, summary in SUBCOMMANDS.items():
        # Without abbreviations, a new option can never break an existing command line.
        subparser = subparsers.add_parser(
            name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False
        )
        if name == chosen:
            module = import_module(f"refquad.cli.{name}")
            module.configure(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def console() -> NoReturn:
    """`main` as a process of its own, which also cleans up after itself when it is terminated."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP, and nohup ignores it
        if number is not None and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    sys.exit(main())


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser(words[0] if words else None).parse_args(words)
        with _plain_warnings():
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except RefquadError as refusal:
        return _fail(str(refusal), BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except MemoryError:
        return _fail("out of memory; ask for something smaller", BAD_INPUT)
    except BrokenPipeError:
        _discard_stdout()
        return PIPE_CLOSED
    except OSError as error:
        _discard_stdout()
        return _fail(str(error), BAD_INPUT)
    return status


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each RefquadWarning on stderr as a message, without Python's file and line."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, RefquadWarning):
            print(f"refquad: warning: {message}", file=sys.stderr)
        else:
            show_other(message, category, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", RefquadWarning)
        warnings.showwarning = show
        yield


def _fail(message: str, status: int) -> int:
    print(f"refquad: {message}", file=sys.stderr)
    return status


def _discard_stdout() -> None:
    """Python flushes stdout again on exit, and would report the same failure a second time."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
