"""Every stated limit. Sizes are counted against these before anything is allocated."""

import math
from dataclasses import dataclass

from refquad.errors import BadValueError


@dataclass(frozen=True)
class Limit:
    """An upper bound on one size, with the advice given to whoever passes it."""

    name: str
    maximum: int
    way_out: str

    def check(self, size: int) -> None:
        """Refuse a size above the maximum."""
        if size > self.maximum:
            raise BadValueError(
                f"{approximately(size)} is past the limit on {self.name} "
                f"({approximately(self.maximum)}); {self.way_out}"
            )


def approximately(count: int) -> str:
    """A count in full while it is readable, and as a power of ten after that."""
    return f"{count:,}" if count < 10**16 else f"about 10^{round(math.log10(count))}"


ORDER = Limit("the order s", 200, "lower s and raise m")
DIMENSION = Limit("the dimension d", 1_000, "integrate over fewer variables")
TABLE_ENTRIES = Limit("the entries of a table, n0 (d + 1)", 80_000_000, "lower s or d")
TABLE_DIGITS = Limit("n0 s^2, which measures the digits in a table", 500_000_000, "lower s or d")
SHIFTED_TABLE_NODES = Limit("the nodes of a shifted table", 500_000, "lower s or d")
SYMBOLIC_TERMS = Limit(
    "the terms of a Lagrange basis or a symbolic table", 2_000_000, "lower s or d"
)
CELL_NODES = Limit("the nodes per cell of a rule, n0", 100_000, "lower s or d")
OWN_NODES = Limit("the nodes of an exact solve", 1_000, 'use the "grid" or "leja" nodes')

FUNCTION_VALUES = Limit("the function values of one call", 10**12, "lower n, m or the runs")
TOLERANCE_VALUES = Limit("the function values that tol may choose", 10**10, "raise tol, or give n")
RUNS = Limit("the runs of one call", 10**8, "split the runs over several calls")
DRAW_NUMBERS = Limit(
    "the numbers in a stored draw", 200_000_000, "estimate(f, rng=seed) stores no draw"
)
PLAN_NUMBERS = Limit("the coordinates of a plan, n d", 200_000_000, "lower n, or use integrate")
EXACT_VALUES = Limit(
    "the function values of an exact, precise or certified run", 5_000_000, "lower n or m"
)
EXACT_OPERATIONS = Limit(
    "samples times n0 in an exact, precise or certified run", 200_000_000, "lower s, n or m"
)
ADAPTIVE_CELLS = Limit("the cells of an adaptive run", 100_000, "it then adds samples alone")
PILOT_VALUES = Limit(
    "the function values of an adaptive pilot", 5_000_000, "it then adds samples alone"
)
DIGITS = Limit("the digits asked for", 10_000, "ask for fewer digits")
MOMENT_TERMS = Limit(
    "the terms behind a mean or variance", 5_000_000, "lower s, m or digits, or use repeat"
)
CERTIFIED_CELLS = Limit("the cells of a certified radius", 1_000_000, "lower m and raise s")
CERTIFIED_NODES = Limit("the nodes per cell of a certified radius", 500, "lower s")
LAW_DIMENSION = Limit("the dimension of an error law", 6, "simulate the errors with repeat")
LAW_NODES = Limit("the nodes per cell of an error law", 60, "lower s")
LAW_CELLS = Limit("the cells of an error law", 4_096, "lower m, or use certified_radius")
LAW_COEFFICIENTS = Limit("the Taylor coefficients behind an error law", 600_000, "lower s or m")
LAW_SAMPLES = Limit("the samples of an error law", 10**8, "lower samples, or use certified_radius")
LAW_MEDIAN = Limit("the runs or groups in the medians of an error law", 1_001, "lower k")
LAW_EVEN_MEDIANS = Limit("the nested medians with an even k in an error law", 1, "take an odd k")

PROOF_WORK = Limit(
    "the work of a true integral's proof, in multiplications",
    300_000_000,
    "refquad writes no certificate so large",
)
PROOF_BITS = Limit(
    "the precision of a true integral's proof", 200_000, "refquad writes no certificate so large"
)
PROOF_NODES = Limit("the nodes of a formula inside that proof", 50_000, "simplify the formula")
PROOF_SIMPLICES = Limit("the simplices of a true integral", 20_000, "add up parts of the mesh")
DERIVATIVE_NODES = Limit("the nodes of a derivative that shows a zero", 2_000, "simplify f")
MAGNITUDE = Limit("the decimal exponent of a true integral", 100_000, "rescale f")
CERTIFICATE_BYTES = Limit("the bytes of a certificate", 30_000_000, "refquad writes none so large")

FORMULA_LENGTH = Limit("the characters of a formula", 20_000, "pass a callable instead")
FORMULA_DEPTH = Limit("the nesting of a formula", 50, "remove brackets, or pass a callable")
EXPRESSION_DEPTH = Limit("the nesting of a SymPy expression", 200, "pass a callable instead")
INNER_CONDITIONS = Limit(
    "the conditions inside a condition, in a closed form", 4, "write them with heaviside"
)
NUMBER_DIGITS = Limit("the digits of one number", 4_000, "rescale or round the number")
EXACT_BITS = Limit(
    "the bits of a rational inside an exact function value", 1_000_000, "use precise"
)
EXPONENT = Limit("a constant exponent in a formula", 10_000, "pass a callable instead")
FILE_BYTES = Limit("the bytes of a file that is read", 200_000_000, "use a smaller table")
CHECK_PRODUCTS = Limit(
    "the rows times polynomials of a table check", 30_000_000, "check a smaller table"
)
CHECK_ORDER = Limit("the order s of a table check", 4_000, "claim a lower s")
REFINE_WORK = Limit(
    "equations^2 times unknowns times bits in the refinement of a table",
    100_000_000_000,
    "refine a smaller rule, or to fewer digits",
)
CHECK_SOLVE = Limit(
    "n0^3 (d + 1) in a table check on rounded nodes", 2_000_000_000, "type the nodes as fractions"
)
AUDIT_VALUES = Limit("the function values of an audited rule", 50_000, "audit a smaller m")
AUDIT_NODES = Limit("the nodes per cell of an audited rule", 500, "audit a smaller s or d")
AUDIT_NUMBERS = Limit(
    "the random numbers of an audit", 20_000_000, "audit a smaller rule, or with fewer seeds"
)
VECTOR_VALUES = Limit("the function values of one golden vector", 20_000, "lower s, d or m")
WORKERS = Limit("the worker processes", 1_024, "use a Dask scheduler")

KNOWN_INTEGRAL_TERMS = Limit(
    "the terms of a corner peak integral", 20_000, "use fewer different values in a"
)
SOBOLEV_DERIVATIVES = Limit("the derivatives behind a Sobolev norm", 10_000, "lower s or d")
BUMP_ORDER = Limit("the order s of a bump with finite p", 8, "lower s")
BUMP_INTEGRABILITY = Limit("a finite p of a bump", 200, 'lower p, or use p="inf"')
BUMP_TERMS = Limit("the terms behind the norm of a bump", 500_000, "lower s or p")
