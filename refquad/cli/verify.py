"""`refquad verify`."""

import argparse

from refquad.cli.executors import add_executor_options, executor_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", help="of a true integral or of a certified interval")
    add_executor_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from refquad.truth.verify import verify

    with executor_from(arguments) as executor:
        report = verify(arguments.certificate, executor=executor)
    print(report)
    return 0 if report else 1
