"""What happened in one case, and in a group of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

# f is evaluated in doubles, so an error below this share of its size is not held against anyone.
_ROUNDING = 1e-14
_CANCELLING = ("oscillatory", "high-frequency")  # f has size 1, however small its integral
_CONFIDENCE = 0.95  # of the interval for a rate of misses
_MOST_DIGITS = 16.0


@dataclass(frozen=True)
class Case:
    """One call of the integrator. If `lost` says why it gave no answer, its numbers are NaN."""

    family: str
    d: int
    integrand: str  # the call of `known_integral` that makes it
    seed: int
    integral: float
    value: float
    low: float
    high: float
    warning: str | None
    values: int  # the function values that it asked for
    lost: str | None

    @property
    def error(self) -> float:
        """The true error; infinite for a value of NaN."""
        return math.inf if math.isnan(self.value) else abs(self.value - self.integral)

    @property
    def stated(self) -> float:
        """The stated error, on the side where the integral lies; 0 if it is negative or NaN."""
        if max(self.value, self.integral) < self.low or min(self.value, self.integral) > self.high:
            return 0.0  # the interval holds neither, and its far end must not count
        reach = self.high - self.value if self.value < self.integral else self.value - self.low
        return reach if reach > 0 else 0.0

    @property
    def excess(self) -> float:
        """The true error over the stated one, to which rounding is added."""
        size = 1.0 if self.family in _CANCELLING else abs(self.integral)
        allowed = self.stated + _ROUNDING * size + math.ulp(0)
        return self.error / allowed if self.error < math.inf else math.inf

    @property
    def missed(self) -> bool:
        return not self.lost and self.excess > 1

    @property
    def reproducer(self) -> str:
        """Python lines that repeat this case."""
        outcome = f"it gave {self.value!r} +- {self.stated:.2g}; the integral is {self.integral!r}"
        return (
            f"f = rq.{self.integrand}.black_box(seed={self.seed})\n"
            f"integrator(f, [(0.0, 1.0)] * {self.d})  # {' '.join((self.lost or outcome).split())}"
        )


@dataclass(frozen=True)
class CoverageTally:
    """The counts over some cases. The last three are medians, and digits are relative."""

    runs: int
    lost: int
    misses: int
    interval: tuple[float, float]  # Clopper and Pearson's, at 95%, for the rate among the answers
    silent: int  # the misses that came without a warning
    warnings: int  # the answers that came with one
    worst: float  # the greatest ratio of the true error to the stated one
    digits: float
    stated_digits: float
    values: float

    @classmethod
    def of(cls, cases: Sequence[Case]) -> "CoverageTally":
        answered = [case for case in cases if not case.lost]
        misses = [case for case in answered if case.missed]
        return cls(
            runs=len(cases),
            lost=len(cases) - len(answered),
            misses=len(misses),
            interval=binomial_interval(len(misses), len(answered)),
            silent=sum(case.warning is None for case in misses),
            warnings=sum(case.warning is not None for case in answered),
            worst=max((case.excess for case in answered), default=math.nan),
            digits=_median(_digits(case.error, case.integral) for case in answered),
            stated_digits=_median(_digits(case.stated, case.integral) for case in answered),
            values=_median(case.values for case in answered),
        )


def _median(numbers: Iterable[float]) -> float:
    return median(list(numbers) or [math.nan])


def _digits(error: float, integral: float) -> float:
    if error >= abs(integral):
        return 0.0
    return -math.log10(max(error / abs(integral), 10**-_MOST_DIGITS))


def binomial_tail(count: int, trials: int, chance: float) -> float:
    """The probability of `count` or more successes.

    >>> round(binomial_tail(2, 3, 0.5), 12)
    0.5
    """
    k = np.arange(trials + 1)
    factorials = np.log(np.maximum(k, 1)).cumsum()
    logs = factorials[-1] - factorials - factorials[::-1]
    logs += k * math.log(chance) + k[::-1] * math.log1p(-chance)
    with np.errstate(under="ignore"):
        return float(np.exp(logs[count:]).sum())


def binomial_interval(count: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for the chance of a success."""

    def least_chance(successes: int) -> float:
        low, high = 0.0, 1.0
        for _ in range(40 if successes else 0):
            middle = (low + high) / 2
            is_too_low = binomial_tail(successes, trials, middle) < (1 - _CONFIDENCE) / 2
            low, high = (middle, high) if is_too_low else (low, middle)
        return low

    return least_chance(count), 1 - least_chance(trials - count)
