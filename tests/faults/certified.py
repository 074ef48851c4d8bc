"""Faults that make a certified interval too narrow, in each step of its proof."""

from tests.faults.fault import Fault

_BINOMIAL = "the_radius_is_close_above_a_binomial_quantile"
_BOX = "the_interval_on_a_box_is_close_around_a_binomial_quantile"
_CORNER = "the_taylor_remainder_and_its_interpolant_add_up_at_a_corner"
_REMAINDER = "the_taylor_remainder_counts_in_the_range_the_mean_and_the_deviation"
_GAIN = "the_gain_on_the_remainder_is_reached_where_all_lagrange_polynomials_peak"
_MOMENTS = "a_polynomial_below_the_taylor_order_gets_its_exact_moments"
_OWN_SHIFT = "a_cells_own_shift_counts_with_the_mean_variance_over_the_shifts"
_DROPPED = "only_terms_of_degree_below_s_are_dropped"
_RANGE = "a_polynomials_range_holds_its_values_at_the_centre_and_on_the_faces"
_TAIL = "the_error_along_one_axis_is_twice_the_tail_of_the_coefficients"
_MODULUS = "the_modulus_is_bounded_up_to_each_corner_of_the_box_about_an_ellipse"
_GRID = "a_polynomial_on_the_grid_gets_its_exact_moments"
_GAP = """a_residual_that_the_grid_cannot_see_is_covered_by_the_gap
    a_function_that_is_a_gap_away_from_its_interpolant_attains_each_bound"""
_PARTS = "the_parts_of_a_cell_count_with_their_chances"
_STEP = "a_shifted_node_on_a_narrow_step_spreads_it_over_the_cell"
_QUOTIENT = "the_coefficients_of_a_quotient_hold_along_the_way_from_the_root"
_ZEROS = "only_a_proved_zero_on_a_null_set_is_cancelled"
_CELLS = "each_sample_counts_with_its_own_cells_volume_and_number"
_BITS = "the_run_covers_the_unseen_bits_of_a_sample"
_RUN = "the_enclosed_run_holds_the_exact_run"
_PLANS = "a_plan_that_breaks_a_condition_of_the_proof_is_refused"
_ENDS = "the_ends_are_the_nearest_doubles_outside_the_run_and_its_radius"
_REGION = "a_substitution_keeps_the_integral"
_ATTAINED = "a_range_is_attained_at_both_its_ends"
_TURNS = "the_ends_of_a_side_do_not_bound_a_function_that_turns_inside_it"
_SERIES = "a_taylor_model_has_the_right_terms_and_a_remainder_that_holds"

# By file: what goes wrong, the right text, the wrong text, and the checks that notice.
_BY_FILE = {
    "proofs/strata.py": [
        (
            "a simplex's parts have their axes swapped",
            "(reversed(part), start",
            "(part, start",
            _PARTS,
        ),
        ("a simplex's volume lacks d!", " / math.factorial(len(edges))", "", _RUN),
        ("a simplex's cells overlap", "reverse=True", "reverse=False", _RUN),
        (
            "a simplex has a sign",
            "abs(fmpq_mat(edges).det())",
            "fmpq_mat(edges).det()",
            _RUN,
        ),
        (
            "a part of a simplex reaches only its near end",
            "high = max(start + t * (high - start) for t in side)",
            "high = start + side[1] * (high - start)",
            "a_part_of_a_triangle_has_the_hull_of_its_corners",
        ),
        ("a cut box loses its sign", "sign * cell.volume", "cell.volume", _REGION),
        ("a substitution loses its slopes", "*(x.slope for x in sides), ", "", f"{_BOX} {_REGION}"),
    ],
    "rigorous/boxes.py": [
        ("a cut may lie outside its box", "low < at < high", "low < at", _PLANS),
    ],
    "proofs/models.py": [
        (
            "the remainder reaches only the nearest side",
            "[max(abs(a - c), abs(b - c))",
            "[min(abs(a - c), abs(b - c))",
            """the_taylor_remainder_reaches_the_farthest_corner_of_a_simplex
            lagranges_remainder_reaches_the_far_corner_of_a_triangle""",
        ),
        (
            "the remainder's derivatives are taken at the centre",
            "self._expansions(as_balls(patch.hull), reach",
            "self._expansions(list(map(arb, centre)), reach",
            _REMAINDER,
        ),
        ("the lines are too short", "arb(x / 2)", "arb(x / 3)", _MOMENTS),
        ("a term of degree s is dropped", "_degree) < s", "_degree) <= s", _DROPPED),
        ("a product has the degree of a sum", "else sum(degrees)", "else max(degrees)", _DROPPED),
        ("a negative power is a polynomial", " and node.args[1].value > 0", "", _DROPPED),
        (
            "both parts get the real part's polynomial",
            'z.imag if self.f.op == "im" else z.real',
            "z.real",
            "each_part_of_a_complex_formula_gets_its_own_polynomial",
        ),
    ],
    "proofs/residuals.py": [
        (
            "P R is forgotten",
            "(1 + templates.remainder_gain)",
            "1",
            _CORNER,
        ),
        (
            "the remainder is left out of the mean",
            "mean + spread",
            "mean",
            f"{_REMAINDER} a_simplex_with_too_many_axes_for_any_taylor_term",
        ),
        ("the remainder is left out of the range", "values + spread", "values", _REMAINDER),
        (
            "the remainder is left out of the deviation",
            "[0, 0].abs_upper().sqrt() + slack",
            "[0, 0].abs_upper().sqrt()",
            _REMAINDER,
        ),
        ("a shared shift is averaged", 'self.shift == "cells"', "False", _OWN_SHIFT),
        ("the parts' variances lack their chances", "p * (ball", "p**2 * (ball", _PARTS),
        (
            "a shifted g adds no deviation",
            "variance.abs_upper().sqrt() + slack",
            "variance.abs_upper().sqrt()",
            _STEP,
        ),
        (
            "a shifted g stays within f's range",
            "values.rad() * self.templates.lebesgue",
            "values.rad()",
            "the_shifted_radius_reaches_the_lebesgue_constant",
        ),
        (
            "shifted nodes are taken as fixed",
            "nodes, shift, taylor\n",
            "nodes, False, taylor\n",
            "the_bounds_on_a_coarse_cell_hold_for_every_shift",
        ),
        (
            "the parts of a cell keep the interpolant",
            "f - self.element",
            "f - 0 * self.element",
            "the_bounds_on_a_coarse_triangle_hold_its_mean",
        ),
        ("a Chebyshev model serves a simplex", "isinstance(patch, BoxPatch), ", "True, ", _PLANS),
        ("a Chebyshev model serves a shift", "require(not self.shift,", "require(True,", _PLANS),
        ("any cell passes for constant", " and values.low == values.high", "", _PLANS),
        ("g's terms off the grid are dropped", ", *off_grid\n", ",\n", _GRID),
        ("Legendre's mean squares are too small", "np.arange(n) + 1", "np.arange(n) + 2", _GRID),
        ("the gap is left out of the range", "(reach + gap)", "reach", _GAP),
        ("the gap is left out of the mean", "mean + gap * arb(0, 1)", "mean", _GAP),
        ("the gap is left out of the deviation", ".sqrt() + gap", ".sqrt()", _GAP),
        (
            "a corner's Bernstein coefficient is skipped",
            "bernstein).entries()",
            "bernstein).entries()[1:]",
            "the_joint_bernstein_coefficients_reach_both_ends_of_a_cell",
        ),
        (
            "the remainder is left out of the typical deviation",
            "deviation(averaged) if",
            "deviation(averaged) - slack if",
            "the_remainder_counts_in_the_mean_variance_over_the_shifts",
        ),
        (
            "the Lebesgue constant counts a tenth short",
            "self.templates.lebesgue",
            "self.templates.lebesgue * 0.9",
            "the_ranges_of_f_and_of_g_add_up_beside_a_narrow_step",
        ),
        (
            "g is taken at a part's middle",
            "as_balls(patch.local(part))",
            "[x.mid() for x in as_balls(patch.local(part))]",
            "the_ranges_of_f_and_of_g_add_up_beside_a_narrow_step",
        ),
    ],
    "proofs/templates.py": [
        ("the remainder falls too fast", "reach**plan.order", "reach ** (plan.order + 1)", _CORNER),
        ("a maximum for the sum in the remainder's gain", "sum(size *", "max(size *", _GAIN),
        (
            "a shifted node is never on the boundary",
            "and not shifted else 1",
            "and not shifted else _HALF",
            "a_shift_may_carry_the_remainder_to_a_node_on_the_boundary",
        ),
        (
            "a maximum for the sum in the Lebesgue constant",
            "sum(sizes),",
            "max(sizes),",
            "the_shifted_radius_reaches_the_lebesgue_constant",
        ),
        ("Dirichlet's integral lacks d!", " * factorials[d] /", " /", _MOMENTS),
        ("the cube's moments are too small", "2**k * (k + 1)", "2**k * (2 * k + 1)", _MOMENTS),
        (
            "shifted terms are taken to be positively correlated",
            "a * b * arb(0, 1)",
            "a * b",
            "the_taylor_model_covers_the_worst_shift",
        ),
        ("the Taylor order may lie below s", "plan.order >= nodes.s", "True", _PLANS),
    ],
    "proofs/bernstein.py": [
        (
            "a monomial's range is too small",
            "2 ** int(sum(powers))",
            "2 ** int(sum(powers) + 1)",
            _RANGE,
        ),
        (
            "the grid of boxes stops short",
            "for i in range(parts + 1)]",
            "for i in range(1, parts + 1)] + [fmpq(1, 2)]",
            _MOMENTS,
        ),
        (
            "a simplex's coefficients are too small",
            "math.perm(n, sum(a))",
            "math.perm(n + 1, sum(a))",
            "bernstein_coefficients_on_a_simplex_reach_the_values_at_its_corners",
        ),
    ],
    "rigorous/chebyshev.py": [
        ("aliasing is forgotten", "4 * bound", "2 * bound", _TAIL),
        ("the grid counts one point more", "** (points - 1)", "** points", _TAIL),
        ("the ellipse is too flat", "(rho - 1 / rho) / 4", "(rho - 1 / rho) / 5", _MODULUS),
        ("the ellipse is too short", "(rho + 1 / rho) / 4", "(rho + 1 / rho) / 5", _MODULUS),
        ("the least part stands for all", "max(modulus(", "min(modulus(", _MODULUS),
        (
            "the other variables stay at their middles",
            "acb(x, imaginary if k == axis else 0)",
            "acb(x, imaginary) if k == axis else acb(x.mid())",
            "the_other_variables_run_over_their_whole_sides",
        ),
        (
            "only the last Lebesgue constant magnifies an axis's error",
            "norm * (1 + arb(count)",
            "(1 + arb(count)",
            "each_axis_error_is_magnified_by_the_lebesgue_constants_of_the_axes_before",
        ),
        ("an ellipse may have rho below 1", "rho > 1 and", "rho > 0 and", _PLANS),
    ],
    "rigorous/ranges.py": [
        ("an even power is monotone", "base if exponent % 2 else _abs(base)[0]", "base", _ATTAINED),
        ("x log(x) is monotone", "[*values, -lowest_at]", "values", _ATTAINED),
        ("abs stays away from 0", "hull((fmpq(0), -x.low,", "hull((-x.low,", _ATTAINED),
        (
            "a wave is monotone",
            "if not getattr(x.ball(), slope)().contains(0):",
            "if True:",
            _ATTAINED,
        ),
        ("gamma's minimum is misplaced", "1.4616 +/-", "2.4616 +/-", _TURNS),
        ("tan has no poles", "x.ball().cos().contains(0)", "False", _TURNS),
        (
            "a maximum ends where its first argument does",
            "hull((a.high, b.high)).high",
            "a.high",
            _ATTAINED,
        ),
        ("an odd power stays small", "(-size.high, size.high)", "(-size.low, size.high)", _TURNS),
        ("a complex product loses a term", " + _MINUS_ONE * self.imag * z.imag", "", _ATTAINED),
    ],
    "rigorous/series.py": [
        ("acos rises", "-(1 - x * x).rsqrt()", "(1 - x * x).rsqrt()", _SERIES),
        ("abs forgets its branch", "return x * sign", "return x", _SERIES),
        (
            "a series crosses a cut",
            "not is_off_cut(name, x[0])",
            "False",
            "no_taylor_model_crosses_a_branch_cut",
        ),
    ],
    "rigorous/analytic.py": [
        (
            "a bounded function is taken to be analytic",
            "if not (is_fixed or is_off_cut(name, *map(acb, arguments))):",
            "if False:",
            "no_ellipse_holds_a_branch_point_although_f_is_bounded_there",
        ),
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
    "proofs/chernoff.py": [
        (
            "the radius takes too small a logarithm",
            "arb(to_fmpq(chance)).log()",
            "arb(to_fmpq(chance)).log() / 4",
            f"""the_certified_radius_covers {_BINOMIAL}
            the_radius_is_close_above_the_quantile_of_a_sum_of_uniforms""",
        ),
        (
            "of two deviations, a lower end is kept",
            "finite(self.deviation).upper()",
            "finite(self.deviation).lower()",
            "a_deviation_known_only_as_a_ball_counts_with_its_upper_end",
        ),
        (
            "Bennett's law has too small a variance",
            "(deviation / reach) ** 2",
            "(deviation / reach) ** 2 / 2",
            "bennetts_bound_is_the_cumulant_of_a_law_on_two_points",
        ),
        (
            "Hoeffding's lemma with 9 for 8",
            "** 2 / 8",
            "** 2 / 9",
            "hoeffdings_bound_is_nearly_the_cumulant_of_a_fair_coin",
        ),
        ("a range's width is its radius", "* 2 * cell.values.rad()", "* cell.values.rad()", _CELLS),
        ("a negative volume keeps its tails", "sign * weight *", "sign * abs(weight) *", _CELLS),
        (
            "a cell's mean is taken to be known",
            "cell.values - cell.mean)",
            "cell.values - cell.mean.mid())",
            "the_worst_case_takes_each_mean_at_its_least_favourable_end",
        ),
        (
            "a cell's sum has one sample's deviation",
            "arb(k).sqrt() * typical",
            "typical",
            "a_cell_with_its_own_shift_counts_as_one_variable",
        ),
        (
            "each sample has a shift of its own",
            "_bennett(t, k * reach, arb(k).sqrt() * typical)",
            "k * _bennett(t, reach, typical)",
            "the_samples_of_a_cell_share_its_shift",
        ),
        (
            "a deviation is 2% short",
            "* cell.deviation\n",
            "* cell.deviation * 0.98\n",
            "a_coins_term_has_its_exact_reach_width_and_deviation",
        ),
        ("a tilt may be negative", "tilt > 0", "tilt != 0", _PLANS),
        (
            "a tiny cell is left out",
            "min(uppers) > 0",
            "min(uppers) > 1e-300",
            "a_coins_term_has_its_exact_reach_width_and_deviation",
        ),
    ],
    "proofs/run.py": [
        ("a sample is rounded to nearest", "arb(0.5, 0.5)", "arb(0, 0.5)", _BITS),
        ("a gap between samples can only grow", "(_SPACING * arb(0, 1))", "onward", _BITS),
        (
            "the shift is taken as exact",
            "each(onward.__add__, _uniforms",
            "each(arb, _uniforms",
            "the_run_covers_the_unseen_bits_of_the_shift",
        ),
        (
            "all cells take the first one's shift",
            'numbers if shift == "cells" else [0]',
            "[0]",
            _RUN,
        ),
        ("each block counts as its whole cell", " * samples / x.samples", "", _RUN),
    ],
    "proofs/interval.py": [
        ("each tail takes all of delta", "chance / 2", "chance", "the_two_tails_share_delta"),
        (
            "the lower tail is forgotten",
            "terms_of(cells, -1)",
            "terms_of(cells, 1)",
            f"{_BINOMIAL} the_radius_for_a_tiny_delta_reaches_the_worst_run",
        ),
        (
            "real and imaginary parts each take all of delta",
            "self.delta / len(parts)",
            "self.delta",
            """real_and_imaginary_parts_share_delta
            the_parts_of_an_adapted_complex_run_share_delta""",
        ),
        (
            "the cells share the volume 1 equally",
            "cell), volume, samples)",
            "cell), volume / abs(volume) / len(strata), samples)",
            f"""{_BOX} the_radius_on_unequal_simplices_is_close_above_the_quantile
            the_adapted_radius_is_that_of_a_normal_law_with_the_rules_variance""",
        ),
        (
            "the law's radius is taken on trust",
            "radius_above(law, chance, part.by_law[1])",
            "part.by_law[1]",
            "a_radius_that_the_law_does_not_show_is_ignored",
        ),
        ("a law serves unequal cells", " and rule.cuts is None", "", _PLANS),
        ("the ends are rounded to nearest", "double_above(wide)", "float(wide.upper())", _ENDS),
        ("the lower end is rounded to nearest", "double_below(wide)", "float(wide.lower())", _ENDS),
        ("the run's ball is dropped", "wide = run +", "wide = run.mid() +", _ENDS),
        (
            "each part's law takes all of delta",
            "(law, chance,",
            "(law, self.delta,",
            "the_law_of_a_real_or_imaginary_part_gets_half_of_delta",
        ),
        (
            "the radius is rounded to nearest",
            "double_above(square",
            "float(square",
            "the_law_of_a_real_or_imaginary_part_gets_half_of_delta",
        ),
    ],
    "proofs/certificate.py": [
        (
            "any lower end may be claimed",
            "least <= low <=",
            "low <=",
            "a_certificate_cannot_claim_one_double_less",
        ),
    ],
    "integration/certified/run.py": [
        (
            "the run's generator bears on the adapted rule",
            "search.for_budget(wanted)",
            "search.for_budget(wanted - int(problem.generator.integers(200)))",
            "the_adapted_rule_does_not_depend_on_the_generator",
        ),
    ],
}

FAULTS = [
    Fault(name, f"refquad/{path}", *rest) for path, rows in _BY_FILE.items() for name, *rest in rows
]
