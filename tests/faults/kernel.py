"""Faults with which the kernel's ball could miss a true integral."""

from tests.faults.fault import Fault

BOUND = "the_gauss_bound_is_the_sum_of_its_terms_and_above_the_true_errors"
MODULUS = "the_modulus_is_that_at_the_ends_of_the_ellipse"
AXES = "each_axis_adds_its_error_with_the_others_anywhere_on_their_sides"
TENSOR = "a_tensor_rule_in_slices_and_in_separate_factors_is_the_same_rule"
CUTS = "no_ellipse_holds_a_pole_a_branch_cut_or_a_switch"
PARTS = "a_real_or_imaginary_part_is_bounded_as_its_continuation"
STEPS = "a_cut_or_a_substitution_keeps_the_integral"
BOUNDS = "the_substitution_of_the_bounds_and_the_product_of_factors"
REFUSED = "a_step_is_refused_where_its_conditions_fail"
SWITCH = "a_switch_is_replaced_only_by_a_branch_that_holds_all_over_the_box"
RANGE = "a_range_holds_the_extreme_values_and_needs_a_value_everywhere"
IDENTITY = "drawing_out_powers_keeps_the_function"
LIMIT = "a_ratio_has_the_limit_at_0_and_only_where_there_is_a_zero"
MEAN = "a_ratio_takes_its_mean_all_the_way_to_0_and_only_where_that_is_analytic"
TAIL = "a_tail_holds_its_values_and_little_more"
RISING = "a_tail_that_rises_towards_its_end_gets_no_range"

_FAULTS = {
    "kernel/gauss.py": [
        ("the Gauss bound is halved", "return 2 * modulus", "return modulus", BOUND),
        ("the bound is for one point more", "** (2 * n)", "** (2 * n + 2)", BOUND),
        ("the bound has its first term alone", " / (1 - 1 / rho**2)", "", BOUND),
        ("the ellipse is too short", "(rho + 1 / rho) / 2", "rho / 2", MODULUS),
        ("the ellipse is too flat", "(rho - 1 / rho) / 2", "(rho - 1) / 2", MODULUS),
        ("M is not the largest bound", "-heap[0][0]", "-max(heap)[0]", MODULUS),
        ("factors that share an axis are taken apart", "if axes & factor.axes or", "if", TENSOR),
    ],
    "kernel/steps.py": [
        ("only the last axis errs", "error += error_bound", "error = error_bound", AXES),
        ("a complex sum errs on the real line", "else UNIT_DISC", "else EITHER_SIGN", AXES),
        ("a slice counts as the whole", " * share * volume", " * volume", TENSOR),
        ("a substitution loses its direction", "rational(sign * q)", "rational(q)", STEPS),
        ("a corner has no Jacobian", "mul(s, t), t)", "mul(s, t), ONE)", STEPS),
        ("flattening has a wrong slope", "mul(t, t)", "t", "flattening_keeps_the_integral"),
        ("a cut may lie outside", "0 < self.share < 1", "0 < self.share", REFUSED),
        ("a negative coordinate is drawn out", "[0] >= 0", "[1] >= 0", REFUSED),
    ],
    "kernel/proof.py": [
        ("a piece may be left out", "require(not waiting,", "require(True,", REFUSED),
    ],
    "kernel/regions.py": [
        ("the far part of a line has a wrong slope", "[mul(ratio, ratio),", "[ratio,", BOUNDS),
        ("reversed bounds keep their sign", "- (start > stop)", "+ (start > stop)", BOUNDS),
        ("a factor has all the sides", "x if i in axes else UNIT_SIDE", "x", BOUNDS),
        (
            "a simplex has a signed volume",
            "abs(fmpq_mat(edges).det())",
            "fmpq_mat(edges).det()",
            "a_simplex_counts_with_its_volume_in_either_orientation",
        ),
    ],
    "kernel/functions.py": [
        ("a bounded function is analytic", "partial(is_off_cut, node.op)", "lambda *_: True", CUTS),
        (
            "a real part does not grow off the line",
            "(turn * z + (turn * z).conjugate()) / 2",
            "acb((turn * z).real.mid())",
            PARTS,
        ),
        ("a function of nothing has a value", "all(map(acb.is_finite, z)) and ", "", RANGE),
        ("an even power forgets its least value", "z.abs_lower(), k)", "abs(z).mid(), k)", RANGE),
        ("a root is real below 0", "acb(0) if is_never_negative", "acb(0) if True", RANGE),
        ("a non-real number is compared", "z.imag.is_zero() for z", "True for z", RANGE),
        ("Ei has no slope", " + slope * (z - z.mid())", "", RANGE),
    ],
    "kernel/switches.py": [
        ("a floor is not bounded from above", "add(whole, ONE))) == -1", "whole)) != 2", SWITCH),
        ("a max drops the larger", "b if sign > 0 else a", "a if sign > 0 else b", SWITCH),
        ("a sign needs no whole box", "== 1 and not pending", "== 1", SWITCH),
        ("a square is least at an end", "if base[0] < 0 < base[1]", "if False", SWITCH),
        ("two ends decide any function", " and _is_monotone(g, box)", "", SWITCH),
    ],
    "kernel/ends.py": [
        (
            "a logarithm loses its exponent",
            "mul(rational(a), call(op,",
            "mul(ONE, call(op,",
            IDENTITY,
        ),
        ("a sign keeps its powers", 'ZERO if op == "sign" else ONE', "ONE", IDENTITY),
        ("sinh is even", "mul(HALF, s, call(", "mul(HALF, call(", IDENTITY),
        ("a ratio has no factorial", "mul(rational(1, j), ", "mul(ONE, ", LIMIT),
        ("a ratio is its slope at the far end", "z.union(acb(0)) if k else z", "z", MEAN),
        ("a ratio crosses a cut", " if is_analytic else UNKNOWN", "", MEAN),
    ],
    "kernel/exact_values.py": [
        ("a sine is a cosine of the wrong angle", "- (6 if", "+ (6 if", LIMIT),
        ("the cosine of a third is wrong", "4: HALF", "4: ONE", LIMIT),
    ],
    "formulas/calculus.py": [
        (
            "what has no derivative has 0 as its second",
            'if node.op == "undefined":',
            "if False:",
            LIMIT,
        ),
    ],
    "kernel/tails.py": [
        ("a small scale stays at 1", "self.ball * UP_TO_ONE if", "self.ball if", TAIL),
        ("any decay outweighs a power", " + tops[h] * _ratio(h, larger)", "", RISING),
        ("a root of 1/t grows like 1/t", "_ratio(h, inner) / rate", "_ratio(h, inner)", RISING),
        (
            "every height is above every other",
            " and _is_at_most_one(_combined(dict(h), dict(larger), -1))",
            "",
            RISING,
        ),
        ("a logarithm is bounded", "frozenset([(h, arb(1))])", "frozenset()", RISING),
        ("an imaginary exponent does not turn", "else UNIT_DISC", "else 1", TAIL),
        ("erfc is at most 1", "else _number(2)", "else _number(1)", TAIL),
        ("K has half its size at 0", "** abs(n) / 2", "** abs(n) / 4", TAIL),
        ("I does not grow", '_exp(u) if name == "besseli"', "_number(1) if name", RISING),
    ],
}
FAULTS = [
    Fault(name, f"refquad/{path}", *rest)
    for path, faults in _FAULTS.items()
    for name, *rest in faults
]
