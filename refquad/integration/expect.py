"""`expect`: the mean of a model of independent random inputs."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, SupportsIndex, cast

from refquad.errors import BadValueError
from refquad.integrands.conversion import as_integrand
from refquad.integration.inputs import AtQuantiles, Tapered, as_inputs
from refquad.integration.integrate import DEFAULT_BUDGET, integrate
from refquad.integration.result import Result
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.rules import SCV
from refquad.parameters import as_count
from refquad.types import Count, ExactNumber, FloatResult, IntegrandLike, Seed, VariableNames

_TOLERANCE_N = 2**14  # the size for which the tails are flattened, where a tolerance decides it


def expect(
    f: IntegrandLike,
    distributions: object,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    rtol: ExactNumber | None = None,
    first_n: Count | None = None,
    s: SupportsIndex | None = None,
    delta: ExactNumber = 0.01,
    adapt: bool = False,
    certify: bool = False,
    derivative_bound: object = None,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
    args: object = (),
    vectorized: bool | None = None,
) -> Result[FloatResult, SCV | AdaptedSCV]:
    """The mean of f(X1, .., Xd) for independent inputs, with an estimated interval.

    `distributions` has one item for each input: a distribution of SciPy, any object with a method
    `ppf`, `icdf`, `inv_cdf` or `quantile`, or a quantile function itself. An `isf` or `iccdf`
    makes the upper tail more accurate. The other options are those of `integrate`, but `certify`
    and `derivative_bound` are refused, since nothing is known of the quantile functions.

    >>> from statistics import NormalDist
    >>> round(expect("x^2 + y", [NormalDist(0, 2), NormalDist(1, 1)], n=10_000, rng=0).value, 2)
    5.0
    """
    if certify or derivative_bound is not None:
        raise BadValueError(
            "expect has no certified interval; leave out certify and derivative_bound, or "
            "integrate f times the density over a box"
        )
    inputs = as_inputs(distributions)
    if n is None and tol is None and rtol is None:
        n = DEFAULT_BUDGET
    d, budget = len(inputs), None if n is None else as_count(n, "n")
    size = budget or (_TOLERANCE_N if first_n is None else 4 * as_count(first_n, "first_n"))
    model = AtQuantiles(as_integrand(f, d, variables, vectorized, args), inputs)
    on_cube = Tapered(model, [one.taper(size, d) for one in inputs], inputs)
    options: Any = {"tol": tol, "rtol": rtol, "first_n": first_n, "s": s, "delta": delta}
    options |= {"adapt": adapt, "rng": rng, "executor": executor}
    rest = budget and budget - on_cube.anchors
    result: Result[FloatResult, Any] = integrate(cast(Any, on_cube), [(0, 1)] * d, rest, **options)
    return replace(result, pilot=result.pilot + on_cube.anchors)
