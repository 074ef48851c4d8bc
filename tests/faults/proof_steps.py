"""Faults in single steps of the proof of a certified interval."""

from tests.faults.fault import Fault

_CORNER = "the_taylor_remainder_and_its_interpolant_add_up_at_a_corner"
_REMAINDER = "the_taylor_remainder_counts_in_the_range_the_mean_and_the_deviation"
_GAIN = "the_gain_on_the_remainder_is_reached_where_all_lagrange_polynomials_peak"
_MOMENTS = "a_polynomial_below_the_taylor_order_gets_its_exact_moments"
_TAIL = "the_error_along_one_axis_is_twice_the_tail_of_the_coefficients"
_GRID = "a_polynomial_on_the_grid_gets_its_exact_moments"
_GAP = "a_residual_that_the_grid_cannot_see_is_covered_by_the_gap"
_PARTS = "the_parts_of_a_cell_count_with_their_chances"
_QUOTIENT = "the_coefficients_of_a_quotient_hold_along_the_way_from_the_root"
_ZEROS = "only_a_proved_zero_on_a_null_set_is_cancelled"
_CELLS = "each_sample_counts_with_its_own_cells_volume_and_number"
_BITS = "the_run_covers_the_unseen_bits_of_a_sample"

# By file: the fault's name, the right text, the wrong text, and the checks.
_FAULTS = {
    "confidence/residuals.py": [
        ("P R is forgotten", "(1 + templates.remainder_gain)", "1", _CORNER),
        (
            "the remainder reaches only the nearest side",
            "[max(abs(a - c), abs(b - c))",
            "[min(abs(a - c), abs(b - c))",
            "the_taylor_remainder_reaches_the_farthest_corner_of_a_simplex",
        ),
        (
            "the remainder's derivatives are taken at the centre",
            "self.expansions(as_balls(patch.hull), reach",
            "self.expansions(list(map(arb, patch.centre)), reach",
            _REMAINDER,
        ),
        ("the remainder is left out of the mean", "mean + spread", "mean", _REMAINDER),
        ("the remainder is left out of the deviation", ".sqrt() + slack", ".sqrt()", _REMAINDER),
        ("the parts' variances lack their chances", "size * (ball", "size**2 * (ball", _PARTS),
        (
            "a shifted interpolant adds nothing to the deviation",
            "alone.deviation + slack",
            "alone.deviation",
            "a_shifted_node_on_a_narrow_step_spreads_it_over_the_cell",
        ),
        (
            "the parts of a cell keep the interpolant",
            "f(part) - self.element",
            "f(part) - 0 * self.element",
            "the_bounds_on_a_coarse_triangle_hold_its_mean",
        ),
        (
            "a Legendre model serves shifted nodes",
            "self.f.axes and not shifted",
            "self.f.axes",
            "the_bounds_on_a_coarse_cell_hold_for_every_shift",
        ),
        (
            "a remainder without Taylor terms leaves the mean alone",
            "slack * arb(0, 1), slack * arb(0, 1), slack)",
            "slack * arb(0, 1), arb(0), slack)",
            "a_simplex_with_too_many_axes_for_any_taylor_term",
        ),
        (
            "of two deviations, a lower end is kept",
            "finite(self.deviation).upper()",
            "finite(self.deviation).lower()",
            "a_deviation_known_only_as_a_ball_counts_with_its_upper_end",
        ),
    ],
    "confidence/templates.py": [
        ("the remainder falls too fast inwards", "reach**order", "reach ** (order + 1)", _CORNER),
        ("a maximum for the sum in the remainder's gain", "sum(size *", "max(size *", _GAIN),
        ("Dirichlet's integral lacks d!", " * factorials[d] /", " /", _MOMENTS),
        ("the cube's moments are too small", "2**k * (k + 1)", "2**k * (2 * k + 1)", _MOMENTS),
        (
            "shifted terms are taken to be positively correlated",
            "a * b * arb(0, 1)",
            "a * b",
            "the_taylor_model_covers_the_worst_shift",
        ),
    ],
    "confidence/patches.py": [
        (
            "a simplex's parts have their axes swapped",
            "(reversed(part), start",
            "(part, start",
            _PARTS,
        ),
        (
            "a mesh's cells share its volume equally",
            "    return volumes\n",
            "    return [sum(volumes) / len(volumes)] * len(volumes)\n",
            "the_radius_on_unequal_simplices_is_close_above_the_quantile",
        ),
    ],
    "rigorous/chebyshev.py": [
        ("aliasing is forgotten", "4 * bound / (rho - 1)", "2 * bound / (rho - 1)", _TAIL),
        ("the grid is one point short", "return degree + 1,", "return degree,", _TAIL),
        (
            "the ellipse is too flat",
            "(rho - 1 / rho) * arb(0, 0.25)",
            "(rho - 1 / rho) * arb(0, 0.2)",
            _TAIL,
        ),
        (
            "only the last Lebesgue constant magnifies an axis's error",
            "norm * (1 + arb(count)",
            "(1 + arb(count)",
            "each_axis_error_is_magnified_by_the_lebesgue_constants_of_the_axes_before",
        ),
    ],
    "rigorous/analytic.py": [
        (
            "a bounded function is taken to be analytic",
            "if not (is_fixed or is_off_cut(name, acb(arguments[0]))):",
            "if False:",
            "no_ellipse_holds_a_branch_point_although_f_is_bounded_there",
        ),
    ],
    "confidence/legendre.py": [
        ("g's terms off the grid are dropped", ", *off_grid\n", ",\n", _GRID),
        ("Legendre's mean squares are too small", "np.arange(n) + 1", "np.arange(n) + 2", _GRID),
        ("the gap is left out of the range", "(reach + grid.gap)", "reach", _GAP),
        ("the gap is left out of the mean", "mean + grid.gap * arb(0, 1)", "mean", _GAP),
        ("the gap is left out of the deviation", ".sqrt() + grid.gap", ".sqrt()", _GAP),
    ],
    "rigorous/removable/quotient.py": [
        ("the way from the root is left out", "t.union(root)", "t", _QUOTIENT),
        (
            "a quotient is taken at the sample's middle",
            "middle + slope * (t - t.mid())",
            "middle",
            "a_quotient_at_a_sample_near_the_root_spans_its_values",
        ),
    ],
    "rigorous/removable/zeros.py": [
        ("a ball about 0 counts as a zero", " and _vanishes(function, k, root)", "", _ZEROS),
    ],
    "rigorous/removable/cancelling.py": [
        (
            "any factor may be cancelled",
            '    base = base.args[0] if base.op == "abs" else base\n',
            "    return True\n",
            _ZEROS,
        ),
    ],
    "confidence/concentration.py": [
        (
            "Bennett's law has too small a variance",
            "** 2\n    two_points",
            "** 2 / 2\n    two_points",
            "bennetts_bound_is_the_cumulant_of_a_law_on_two_points",
        ),
        (
            "Hoeffding's lemma with 9 for 8",
            "** 2 / 8).upper()",
            "** 2 / 9).upper()",
            "hoeffdings_bound_is_nearly_the_cumulant_of_a_fair_coin",
        ),
        ("a negative volume keeps its tails", "sign * weight *", "sign * abs(weight) *", _CELLS),
        (
            "all cells have the first one's samples",
            "(size) / count ",
            "(size) / counts[0] ",
            _CELLS,
        ),
        (
            "a cell's mean is taken to be known",
            "cell.values - cell.mean)",
            "cell.values - cell.mean.mid())",
            "the_worst_case_takes_each_mean_at_its_least_favourable_end",
        ),
    ],
    "integration/adaptive/proved.py": [
        (
            "the adapted boxes' volumes are dropped from the radius",
            "delta, volumes)",
            "delta)",
            "the_adapted_radius_is_that_of_a_normal_law_with_the_rules_variance",
        ),
        (
            "the run's generator bears on the adapted rule",
            "shared_out(weights,",
            "shared_out(weights * self.problem.generator.random(len(cells)),",
            "the_adapted_rule_does_not_depend_on_the_generator",
        ),
        (
            "each part of an adapted run takes all of delta",
            "delta / len(parts)",
            "delta",
            "the_parts_of_an_adapted_complex_run_share_delta",
        ),
    ],
    "confidence/enclosed_run.py": [
        ("a sample is rounded to nearest", "arb(0.5, 0.5)", "arb(0, 0.5)", _BITS),
        ("a gap between samples can only grow", "else _SPACING * arb(0, 1)", "else onward", _BITS),
        (
            "the shift is taken as exact",
            "each(onward.__add__,",
            "each(arb,",
            "the_run_covers_the_unseen_bits_of_the_shift",
        ),
    ],
}

FAULTS = [
    Fault(name, f"refquad/{path}", *rest) for path, rows in _FAULTS.items() for name, *rest in rows
]
