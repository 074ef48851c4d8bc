"""Misquoted formulas, for the checks that are about the paper alone and call no library code."""

from tests.faults.fault import Fault


def _misquote(file, right, wrong, caught_by):
    folder, slash, topic = file.rpartition("/")
    path = f"proofs_checks/{folder}{slash}test_{topic}.py"
    return Fault(f"{right} -> {wrong}", path, right, wrong, caught_by)


_MISQUOTES = {
    "appendix/hoeffding": [
        (
            "gap = h**2 / 8",
            "gap = h**2 / 9",
            "log_moment_function_of_two_points_stays_below_h_squared_over_8",
        ),
        ("min(law)) ** 2 / 8", "min(law)) ** 2 / 9", "moment_function_of_finite_laws"),
        ("head_bound = 2 *", "head_bound = 1 *", "31_and_32_bound_the_head_in_every_outcome"),
        ("mpf(k + 1)", "mpf(k + 2)", "34_bounds_the_tail_of_a_sorted_vector"),
    ],
    "appendix/proofs": [
        ("1 - power * (x - 1)", "1 - (x - 1)", "a_power_lies_above_its_tangent"),
        ("z * exp(h * (low + 1))", "z * exp(h * low)", "the_exponential_lies_below_its_chord"),
        ("(2 * b - (z - a))", "(b - (z - a))", "32_for_every_head"),
        ("(k ** (R(1, 2) - 1 / p)", "(k ** (-1 / p)", "34_for_every_sorted_vector"),
        (
            "2 * size_of_y**q",
            "size_of_y**q / 2",
            "the_power_of_a_sum_lies_below_a_majorant_that_is_linear_in_the_step",
        ),
        ("skew) = 3,", "skew) = 2,", "the_constant_for_q_4_follows_by_induction"),
    ],
    "appendix/moment_inequalities": [
        ("moment ** (2 / q)", "moment ** (1 / q)", "dependent_variables_on_finite_spaces"),
        ("((q - 1) ** q * right)", "right", "36_for_even_q"),
    ],
    "exponents": [
        ("Fraction(7, 16)", "Fraction(6, 16)", "the_median_of_k_runs_fails_exponentially_rarely"),
        ("(-rho / r)", "(-rho * r)", "the_bound_passes_the_initial_error_at_the_crossover"),
        ("(2**d * delta)", "(2 * delta)", "the_last_display_of_theorem_3_1"),
    ],
    "rule/interpolation": [
        ("m ** (d - s * p)", "m ** (d - s)", "the_seminorm_scales_for_every_m_and_cell"),
    ],
    "rule/exactness": [
        ("[rule.s])", "[rule.s - 1])", "not_exact_for_any_monomial_of_degree_s"),
    ],
    "upper_bounds/low_smoothness": [
        ("< left / right <", "< right / left <", "24_moves_the_mean_over_the_shift_inside_the_sum"),
        (
            "(factor * norm(seminorms, p))",
            "norm(seminorms, p)",
            "25_compares_the_l_q_sum_of_seminorms_with_their_l_p_sum",
        ),
    ],
    "lower_bounds/witnesses": [
        (
            "near(x, points, r0) == 1",
            "near(x, points, r0) < len(points)",
            "some_ball_of_a_cover_holds_one_isolated_node_often_enough",
        ),
    ],
    # Where the printed form is mended, its counterexample must go away, and the other way round.
    "errata/upper_bounds": [
        ("(x1, x2), domain), xi) * volume", "(x1, x2)), xi)", "e12_printed_domain_fails"),
    ],
    "errata/lower_bounds": [
        ("quadrants=1", "quadrants=4", "e5_printed_c0_fails"),
        ("_most_in_one_ball(max", "_most_in_one_ball(min", "e7_printed_supremum_fails"),
        ("for k in (-1, 0, 1)", "for k in (0,)", "e8_printed_periodised_bumps_fail"),
        (
            "ball_volume(d) * (2 / rho) ** d",
            "(2 / rho) ** d / ball_volume(d)",
            "e9_printed_covering_number_fails",
        ),
        (
            "corrected = R(2 * side, rho)",
            "corrected = R(side, rho)",
            "e9_corrected_covering_number_holds",
        ),
        ("** 2 / ball_volume(2)", "** 2 * ball_volume(2)", "e10_printed_hit_probability_fails"),
        ("_p1_p3(1, 2, R(1, 8)", "_p1_p3(1, 2, R(9, 4)", "e11_printed_sigma0_fails"),
    ],
}

FAULTS = [_misquote(file, *entry) for file, entries in _MISQUOTES.items() for entry in entries]
