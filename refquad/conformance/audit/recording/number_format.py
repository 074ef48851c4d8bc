"""Does a program print its numbers in a format that loses digits?"""

import re
from dataclasses import replace

import numpy as np

from refquad.conformance.audit.report import Finding
from refquad.conformance.claim import Claim

_SAMPLED = 500  # numbers of each kind
_FIXED = re.compile(rb"[+-]?\d*\.(\d{4,})")
_REMEDY = (
    "print 17 significant digits, as with %.17g, or std::setprecision(17) without std::fixed, "
    "and audit again"
)


class NumberFormat:
    """Remembers how the coordinates and the results were written."""

    def __init__(self, claim: Claim) -> None:
        self._digits = np.finfo(claim.dtype).precision  # no sound format has as few
        self._coordinates: list[bytes] = []
        self._results: list[bytes] = []

    def see(self, is_result: bool, text: bytes) -> None:
        words = self._results if is_result else self._coordinates
        if len(words) < _SAMPLED:
            words += text.split()[:_SAMPLED]

    def explained(self, finding: Finding) -> Finding:
        """The finding, with the format for its first cause if the format can bring it about."""
        # However many decimals there are, a tiny result needs more.
        tiny = finding.check == "linearity" and 0 < abs(float(finding.expected.split()[0])) < 1e-4
        fault = self._fault(self._coordinates, "coordinates", tiny=False)
        if finding.check in ("linearity", "exactness", "value"):
            fault = fault or self._fault(self._results, "results", tiny=tiny)
        if fault is None or finding.check in ("run", "reproducibility"):
            return finding
        cause = f"the output format loses digits: {fault}; {_REMEDY}. Otherwise, {finding.cause}"
        return replace(finding, cause=cause)

    def _fault(self, words: list[bytes], name: str, *, tiny: bool) -> str | None:
        if all(float(re.sub(rb"[dD]", b"e", word)) * 2**12 % 1 == 0 for word in words):
            return None  # such numbers are short in any format
        places = {len(match[1]) if (match := _FIXED.fullmatch(word)) else 0 for word in words}
        if len(places) == 1 and (decimals := places.pop()) and (tiny or decimals <= self._digits):
            return f"{name} are printed in fixed notation, with {decimals} decimals"
        mantissas = (re.sub(rb"[eEdD].*|\D", b"", word).lstrip(b"0") for word in words)
        most = max(map(len, mantissas), default=0)
        if 3 < most <= self._digits:
            return f"{name} are printed with {most} significant digits"
        return None
