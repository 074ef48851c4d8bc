"""A run whose values come from elsewhere: it lists its points, and is told their values."""

import warnings
from collections.abc import Callable
from dataclasses import replace as replaced
from typing import Any, SupportsIndex

import numpy as np

from refquad import limits
from refquad.errors import BadValueError, RefquadWarning, shown
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.integration.as_typed import as_typed
from refquad.integration.budget import budgeted
from refquad.integration.derivative_bound import DerivativeBound
from refquad.integration.design import Design
from refquad.integration.inputs import Tapered, as_inputs, quantiles
from refquad.integration.integrate import DEFAULT_BUDGET
from refquad.integration.known import BlackBox, KnownValues
from refquad.integration.plan_file import PlanData, locked, read_plan, write_plan
from refquad.integration.problem import Problem, domain_of, given_rule
from refquad.integration.region import Region, region_of
from refquad.integration.result import Result, StratifiedRule
from refquad.integration.statement import doubts
from refquad.methods.sampling.randomness import as_generator, fresh_key
from refquad.parameters import as_count, as_delta, as_flag, as_order
from refquad.types import Bounds, Count, ExactNumber, FilePath, FloatResult, Seed


class Plan:
    """The points of one run, and the values that it has been told. `plan` makes one."""

    def __init__(self, data: PlanData) -> None:
        self._data = data

    @property
    def points(self) -> Array:
        """Where f is wanted, of shape (n, d). A point's id is its row, and never changes."""
        view = self._data.points.view()
        view.flags.writeable = False
        return view

    @property
    def values(self) -> Array:
        """A copy of the values, of shape (n,) or (n, k), with NaN where one is missing."""
        values = self._data.values.copy()
        return values if values.shape[1] > 1 else values[:, 0]

    @property
    def missing(self) -> Array:
        """The ids of the points that have no value yet, the failed ones included."""
        return np.flatnonzero(np.isnan(self._data.values[:, 0]))

    @property
    def failed(self) -> Array:
        """The missing ids for which a NaN, an infinity or None was told."""
        return np.flatnonzero(self._data.has_failed & np.isnan(self._data.values[:, 0]))

    @property
    def rule(self) -> StratifiedRule:
        """The rule that the points belong to, with the samples of all extensions."""
        return self._data.design.rule

    def tell(self, ids: object, values: object, *, replace: bool = False) -> None:
        """Take f's values at some points: a number for each id, or a row of k numbers.

        A value that is not finite marks its point as failed, and erases nothing. A second,
        different value for a point is refused unless `replace`. A refused call takes no value.
        """
        self._take(ids, values, "row {}".format, replace=as_flag(replace, "replace"))

    def _take(self, ids: Any, given: Any, place: Callable[[int], str], *, replace: bool) -> None:
        data, rows = self._data, _as_ids(ids, len(self.points), place)
        values, resolution = _as_values(given, np.shape(ids))
        is_finite = np.isfinite(values).all(axis=1)
        told = np.flatnonzero(is_finite)
        told = told[rows[told].argsort(kind="stable")]
        if told.size:
            held, new = data.values, values[told]
            if held.shape[1] != new.shape[1]:
                if len(self.missing) < len(held):
                    raise BadValueError(
                        f"each point has had {held.shape[1]} number(s) so far, and these have "
                        f"{new.shape[1]}; give all points the same components"
                    )
                held = np.full((len(held), new.shape[1]), np.nan)
            before = np.where(replace, np.nan, held[rows[told]]).astype(np.result_type(held, new))
            (repeats,) = (np.diff(rows[told]) == 0).nonzero()
            before[repeats + 1] = new[repeats]
            for i in np.flatnonzero(((before != new) & ~np.isnan(before)).any(axis=1))[:1]:
                raise BadValueError(
                    f"{place(told[i])} gives point {rows[told[i]]} the value {_shown(new[i])}, but "
                    f"it has had {_shown(before[i])}; keep one of them, and to correct an earlier "
                    "value use replace=True (--replace)"
                )
            data.values = held.astype(np.result_type(held, new), copy=False)
            data.values[rows[told]], data.resolution = new, max(data.resolution, resolution)
        data.has_failed[rows[~is_finite]] = True

    def extend(self, n: Count) -> None:
        """Add at most n points, as further samples in every cell. All ids and values stay."""
        n, design = as_count(n, "n"), self._data.design
        if n < design.cells:
            raise BadValueError(
                f"each of the {design.cells:,} cells must get a sample; extend by at least that"
            )
        self._lay_out(design.extended(n // design.cells))

    def result(
        self, delta: ExactNumber = 0.01, derivative_bound: object = None
    ) -> Result[FloatResult, Any]:
        """What `integrate` or `expect` returns for this seed, with these of its options."""
        data, missing = self._data, self.missing
        if missing.size:
            raise BadValueError(
                f"{len(missing):,} of {len(self.points):,} values are missing, at the ids "
                f"{shown(missing[:7].tolist())}, and a result without them would be biased; "
                "evaluate and tell them"
            )
        known = KnownValues()
        known.add(data.arguments.T, data.values.T)
        known.is_vector, known.resolution = data.values.shape[1] > 1, data.resolution
        problem = self._problem(known, delta)
        if derivative_bound is None:
            result = data.design.result(problem)
        elif data.tapers:
            raise BadValueError("derivative_bound is for a box, not distributions; leave it out")
        else:
            s = getattr(self.rule, "s", 1)
            is_stated = data.is_order_given or hasattr(derivative_bound, "keys")
            bound = DerivativeBound.of(derivative_bound, self.rule.d, s if is_stated else None)
            result = bound.result(problem, data.design)
        if result.note:
            warnings.warn(result.note, RefquadWarning, stacklevel=2)
        return replaced(result, pilot=len(self.points) - result.rule.n)

    def save(self, path: FilePath) -> None:
        """Write the plan, whole or not at all. Once this returns, its values are on the disk.

        Values that others have saved to that file meanwhile are taken in, and not overwritten.
        """
        with locked(path) as stored:
            if stored and not stored.revisions <= self._data.revisions:
                self._take_in(stored, path)
            write_plan(self._data, path)

    def _take_in(self, stored: PlanData, path: FilePath) -> None:
        own = self._data
        shorter, longer = sorted([own, stored], key=lambda data: len(data.points))
        if not np.array_equal(shorter.points, longer.points[: len(shorter.points)]):
            if np.isnan(stored.values).all():
                return
            raise BadValueError(
                f"{shown(str(path))} holds the values of another plan; save under another name, "
                "or delete that file"
            )
        merged = replaced(longer, values=longer.values.copy(), has_failed=longer.has_failed.copy())
        place = f"the other copy of the plan in {shown(str(path))}"
        told = np.flatnonzero(shorter.has_failed | ~np.isnan(shorter.values[:, 0]))
        Plan(merged)._take(told, shorter.values[told], lambda _: place, replace=False)
        merged.inputs, merged.revisions = own.inputs, own.revisions
        merged.resolution = max(own.resolution, stored.resolution)
        self._data = merged

    def _problem(self, f: Integrand, delta: ExactNumber = 0.01) -> Problem:
        data = self._data
        region = region_of(data.bounds, None) if data.bounds else Region(domain_of(self.rule))
        if data.tapers:
            f = Tapered(f, data.tapers, data.inputs)
        elif region.substitution:
            f = region.substitution.applied(f)
        notes = doubts(None, data.bounds, None, region.domain)
        generator = as_generator(0)  # unused: the design holds the random numbers
        return Problem(
            f, region.domain, as_delta(delta), generator, None, notes, region.substitution
        )

    def _lay_out(self, design: Design) -> None:
        """Go through the run with a stand-in for f, and append the points that are new."""
        data, asked, earlier = self._data, _Asked(), KnownValues()
        limits.PLAN_NUMBERS.check(design.n * design.first_rule.d)
        if data.tapers and not data.inputs:
            raise BadValueError(
                "the file holds SciPy's distributions only, and needs SciPy to use them; to extend "
                "this plan, give its distributions to load_plan(path, distributions=..)"
            )
        design.run(self._problem(asked))
        earlier.add(data.arguments.T, data.values.T)
        new = np.hstack(asked.points)
        new = new[:, ~earlier.find(new)[0]]
        points = np.vstack([data.points, (quantiles(data.inputs, new) if data.tapers else new).T])
        data.arguments = np.vstack([data.arguments, new.T]) if data.tapers else points
        data.values = np.pad(data.values, ((0, new.shape[1]), (0, 0)), constant_values=np.nan)
        data.has_failed = np.pad(data.has_failed, (0, new.shape[1]))
        data.points, data.design = points, design

    def __repr__(self) -> str:
        n, missing = len(self.points), len(self.missing)
        counts = f"{n - missing} known, {missing} missing, of which {len(self.failed)} failed"
        return f"Plan({n} points in d={self.rule.d}: {counts})"


def plan(
    bounds: Bounds | StratifiedRule | None = None,
    n: Count | None = None,
    *,
    s: SupportsIndex | None = None,
    rng: Seed = None,
    distributions: object = None,
) -> Plan:
    """The points at which `integrate` would evaluate f, to be evaluated elsewhere.

    `bounds`, which may be a rule, `n`, `s` and `rng` are as for `integrate`. With `distributions`
    in place of bounds, the points are those of `expect`.

    >>> run = plan([(0, 2)], 100, rng=0)
    >>> run.tell(run.missing, run.points[:, 0] ** 3)
    >>> round(run.result().value, 12)
    4.0
    """
    if (bounds is None) == (distributions is None):
        raise BadValueError("a plan needs either bounds, as in [(0, 1), (0, 2)], or distributions")
    rule, tests = given_rule(bounds, n=n, s=s), 0
    budget = DEFAULT_BUDGET if n is None else as_count(n, "n")
    inputs = [] if distributions is None else as_inputs(distributions)
    tapers = [one.taper(budget, len(inputs)) for one in inputs]
    text = None if rule or inputs else as_typed("0", bounds, None).bounds
    is_order_given = bool(rule) or s is not None
    if rule is None:
        is_tapered = max(tapers, default=1) > 1
        order = None if s is None else as_order(s)
        rule, tests = budgeted(
            budget - is_tapered, len(text or inputs), order, is_tapered=is_tapered
        )
    design, none = Design(rule, tests, fresh_key(rng)), np.empty((0, rule.d))
    made = Plan(PlanData(design, text, tapers, inputs, is_order_given, none, none))
    made._lay_out(design)
    return made


def load_plan(path: FilePath, *, distributions: object = None) -> Plan:
    """The plan that `save` wrote. To be extended, it needs any distributions not SciPy's again."""
    data = read_plan(path)
    if distributions is not None:
        data.inputs = as_inputs(distributions)
        if len(data.inputs) != len(data.tapers) or not np.allclose(
            quantiles(data.inputs, data.arguments[-64:].T), data.points[-64:].T, rtol=1e-6, atol=0
        ):
            raise BadValueError("these are not the plan's distributions; give those that made it")
    return Plan(data)


class _Asked(BlackBox):
    """The function 0, which notes where it is evaluated."""

    def __init__(self) -> None:
        self.points: list[Array] = []

    def _doubles(self, points: Array) -> Array:
        self.points.append(points.copy())
        return np.zeros((1, points.shape[1]))


def _as_ids(given: Any, n: int, place: Callable[[int], str]) -> Array:
    try:
        ids = np.atleast_1d(given)
    except ValueError:
        ids = np.array(None)
    if ids.ndim != 1 or ids.dtype.kind not in "iuf":
        raise BadValueError(f"ids must be a list of rows of the plan's points, not {shown(given)}")
    for i in np.flatnonzero(~((ids >= 0) & (ids < n) & (ids == np.floor(ids))))[:1]:
        raise BadValueError(
            f"{place(i)} has the id {ids[i]}, but this plan's ids run from 0 to {n - 1}; tell it "
            "to the plan that it came from"
        )
    return ids.astype(np.intp)


def _as_values(given: Any, shape: tuple[int, ...]) -> tuple[Array, float]:
    """A row for each id, and the relative spacing of the numbers' type."""
    try:
        if isinstance(given, list | tuple):  # among rows, a lone None or NaN stands for a whole one
            row = next((np.shape(x) for x in given if isinstance(x, list | tuple | np.ndarray)), ())
            given = [np.full(row, np.nan) if row and _is_lacking(x) else x for x in given]
        values: Any = np.ma.asarray(given)
        if values.dtype.kind == "O":  # such as None, or fractions
            values = np.where(np.equal(values, np.array(None)), np.nan, values).astype(complex)
            values = values if values.imag.any() else values.real
        spacing = float(np.finfo(values.dtype).eps) if values.dtype.kind in "fc" else 0.0
        kind = complex if values.dtype.kind == "c" else float
        values = np.ma.filled(values.astype(kind, casting="same_kind"), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise BadValueError(
            f"values must be numbers, or rows of them, not {shown(given)}"
        ) from None
    rows = values.reshape(1, *values.shape) if not shape or not values.ndim else values
    count = shape[0] if shape else 1
    if rows.ndim > 2 or len(rows) != count or 0 in rows.shape[1:]:
        raise BadValueError(
            f"{count} id(s) need values of shape ({count},) or ({count}, k), not {values.shape}"
        )
    return rows if rows.ndim == 2 else rows[:, None], spacing


def _is_lacking(value: object) -> bool:
    return value is None or (isinstance(value, float) and not np.isfinite(value))


def _shown(row: Array) -> str:
    return ", ".join(map(repr, row.tolist()))
