"""Random formulas in x and y, for Hypothesis."""

from hypothesis import strategies as st

_LEAVES = st.sampled_from(["x", "y", "x", "y", "2", "(1/3)", "0.7", "pi", "(x - 1/2)", "(5y - 2)"])
_UNARY = [
    "sin({})",
    "cos(3{})",
    "exp({})",
    "abs({})",
    "sqrt(abs({}))",
    "atan({})",
    "tanh({})",
    "erf({})",
    "floor(2{})",
    "({})^2",
    "({})^3",
    "-({})",
    "log(1+({})^2)",
    "(1/(2+cos({})))",
    "sinh({})",
    "cosh({})",
    "asinh({})",
    "sign({})",
    "heaviside({})",
    "abs({})^(1/3)",
    "erfc({})",
    "gamma(2+sin({}))",
    "tan(sin({}))",
    "asin(cos({})/2)",
    "acos(sin({})/2)",
    "atanh(sin({})/2)",
    "acosh(3+sin({}))",
    "ceil({})",
    "2^({})",
    "sec(sin({}))",
]
_BINARY = [
    *("({} + {})", "({} - {})", "({})*({})", "max({}, {})", "min({}, {})", "(1 + abs({}))^sin({})"),
    *("Piecewise(({}, x < y), ({}, True))", "({} < {})", "({})/(1 + ({})^2)"),
]

formulas = st.recursive(
    _LEAVES,
    lambda inner: (
        st.builds(lambda form, a: form.format(f"({a})"), st.sampled_from(_UNARY), inner)
        | st.builds(str.format, st.sampled_from(_BINARY), inner, inner)
    ),
    max_leaves=5,
)
