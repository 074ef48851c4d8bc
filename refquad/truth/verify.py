"""The check of a saved certificate, which runs no search."""

import json
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.kernel.steps import UnprovedError
from refquad.methods.sampling.executors import as_executor, in_order
from refquad.proofs import certificate as interval
from refquad.rigorous.plans import InvalidPlanError
from refquad.truth import certificate
from refquad.types import FilePath


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true only if the claim holds.

    Attributes:
        passed: Whether the certificate proves its claim.
        claim: The claim in words, with the formula and the bounds as the file has them. Read it:
            a certificate for another integral passes just as well, and a certified interval
            may miss if its key was picked and not drawn.
        reason: Why it did not pass, or None.
    """

    passed: bool
    claim: str
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return (
            f"Verified: {self.claim}." if self else f"NOT verified: {self.claim}.\n{self.reason}."
        )


def verify(path: FilePath, *, executor: Executor | None = None) -> Verification:
    """Check a certificate that `save` wrote, of a true integral or of a certified interval.

    Nothing in the file is believed, except that an interval's key is random. A file that is
    malformed, or too much work, is refused.
    """
    document, mapper = _read(path), partial(in_order, executor=as_executor(executor))
    found: certificate.Certificate | interval.IntervalCertificate
    if document.get("format") == certificate.FORMAT:
        found = certificate.from_json(document)
        check: Callable[[], None] = partial(found.check, mapper)
    elif document.get("format") == interval.FORMAT:
        found = interval.IntervalCertificate.from_json(document)
        check = found.check
    else:
        raise BadValueError(
            f"the format {shown(document.get('format'))} is not that of a certificate"
        )
    try:
        check()
    except (UnprovedError, InvalidPlanError) as objection:
        return Verification(False, found.claim(), f"The reason: {objection}")
    except RecursionError:
        raise BadValueError("the certificate's formula or plan is nested too deeply") from None
    return Verification(True, found.claim())


def _read(path: FilePath) -> dict[str, Any]:
    if not isinstance(path, str | os.PathLike):
        raise BadValueError(f"verify takes the path of a file that save wrote, not {shown(path)}")
    name = shown(os.fspath(path))
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(limits.CERTIFICATE_BYTES.maximum + 1)
    except (OSError, ValueError) as error:
        raise BadValueError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    limits.CERTIFICATE_BYTES.check(len(data))
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise BadValueError(f"{name} is no certificate, since it is not JSON: {error}") from None
    if not isinstance(document, dict):
        raise BadValueError(f"{name} is no certificate, since it is not a JSON object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Otherwise a reader could see one claim, and the kernel check another."""
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError("an entry is given twice")
    return table
