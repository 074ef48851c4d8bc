"""Faults in the quadrature rules."""

from tests.faults.fault import Fault

FAULTS = [
    Fault(
        "a wrong weight: the interpolant is integrated over the wrong interval",
        "refquad/exact/element.py",
        "newton_means(knots, fmpq(1, 2), 1)",
        "newton_means(knots, fmpq(2, 5), 1)",
        """exact_for_all_coefficients_samples_and_shifts
        the_other_control_variates_share_that_exactness
        the_rule_is_formula_19_for_an_undefined_function
        unbiased_for_an_undefined_function_and_every_shift
        unbiased_for_generic_polynomials_above_the_degree
        classical_control_variates_are_unbiased
        the_recomputed_figures""",
    ),
    Fault(
        "a sample from the wrong cell",
        "refquad/methods/scv/strata.py",
        "[placement.place(local)]",
        "[placement.place(local[..., ::-1])[..., ::-1]]",
        """exact_for_all_coefficients_samples_and_shifts
        the_error_is_a_mean_of_centred_residuals_n0_to_a_cell""",
    ),
    Fault(
        "cells that do not tile the cube",
        "refquad/methods/cells/cube.py",
        "moved /= m",
        "moved /= m + 1",
        """unbiased_for_an_undefined_function_and_every_shift
        sympy_integrates_the_rule_on_a_derivative_to_its_increment
        the_corrected_hoeffding_step_on_the_exact_law_of_a_run""",
    ),
    Fault(
        "the residuals are divided by one sample too many",
        "refquad/exact/scv.py",
        "residuals.sum(axis=0) / k",
        "residuals.sum(axis=0) / (k + 1)",
        """unbiased_for_generic_polynomials_above_the_degree
        stratified_sampling_is_scv_with_s_1
        e1_printed_exponent_fails
        e2_printed_radius_fails""",
    ),
    Fault(
        "the shift (12) contracts by 3",
        "refquad/exact/points.py",
        "(coordinate + xi) / 2",
        "(coordinate + xi) / 3",
        """interpolating_clears_the_nodes_and_keeps_the_seminorm
        exact_for_all_coefficients_samples_and_shifts
        one_hit_and_a_shift_past_one_half_force_the_error
        e12_corrected_domain_holds""",
    ),
    Fault(
        "a_i ignores the shift",
        "refquad/methods/scv/strata.py",
        "element.means(self.shift)",
        "element.means(None)",
        "unbiased_for_an_undefined_function_and_every_shift",
    ),
    Fault(
        "n leaves out the nodes",
        "refquad/methods/scv/strata.py",
        "self.cells.count * (self.n0 + self.samples)",
        "self.cells.count * self.samples",
        "n0_counts_the_monomials_and_the_nodes_are_regular",
    ),
    Fault(
        "in doubles the control variate is only a constant",
        "refquad/exact/scv.py",
        "values - g_i(samples)",
        "values - (a_i if values.dtype == float else g_i(samples))",
        """rates_on_smooth_and_kinked_integrands
        the_rate_survives_a_degree_above_the_smoothness
        the_radius_from_the_seminorm_covers
        that_rate_in_runs_on_a_smooth_integrand""",
    ),
    Fault(
        "(29) takes its first group for the median",
        "refquad/methods/classical/groups.py",
        "arithmetic.median(arithmetic.sums(self.weighted_points(draw)))",
        "arithmetic.sums(self.weighted_points(draw))[0]",
        """the_median_of_means_is_biased_where_the_mean_is_not
        the_median_of_means_is_not_linear""",
    ),
    Fault(
        "the error law of CV counts half its samples",
        "refquad/confidence/law/error_law.py",
        "False, scheme.group_size, False",
        "False, scheme.group_size // 2, False",
        "the_percentages_that_the_paper_quotes",
    ),
    Fault(
        "the error law of SCV counts one sample a cell",
        "refquad/confidence/law/error_law.py",
        "scheme.samples, scheme.shift)",
        "1, scheme.shift)",
        "scv_has_the_least_error_at_every_confidence",
    ),
    Fault(
        "in doubles the median is a mean",
        "refquad/methods/classical/groups.py",
        "np.median(values",
        "np.mean(values",
        """the_recomputed_figures
        the_median_trick_tames_that_tail""",
    ),
    Fault(
        "the variance weighs a cell by its volume, not by the square",
        "refquad/methods/moments.py",
        "family.volume**2",
        "family.volume",
        """the_variance_at_degree_s_is_exactly_a_power_of_m
        the_variance_above_degree_s_approaches_that_power
        the_standard_deviation_falls_like_m_to_the_s_plus_half_d
        22_to_25_end_in_the_variance_for_q_2""",
    ),
    Fault(
        "a simplex has a signed volume",
        "refquad/methods/cells/mesh.py",
        "abs(fmpq_mat(rows).det())",
        "fmpq_mat(rows).det()",
        """exact_below_degree_s_and_not_at_it
        unbiased_on_a_mesh_for_generic_polynomials""",
    ),
    Fault(
        "samples are not uniform on a simplex",
        "refquad/methods/cells/mesh.py",
        "np.sort(uniform, axis=0)",
        "np.sort(uniform**2, axis=0)",
        "sampled_runs_have_that_mean_and_the_exact_variance",
    ),
    Fault(
        "a table's weights integrate over the wrong interval",
        "refquad/weights/weights.py",
        "polynomial.integral()(1)",
        "polynomial.integral()(fmpq(9, 10))",
        """the_weights_solve_the_moment_equations
        the_rule_integrates_its_interpolant_by_those_weights""",
    ),
    Fault(
        "a table's symbolic weights take the shift's axes in reverse",
        "refquad/weights/weights.py",
        "polynomial_to_sympy(w, symbols)",
        "polynomial_to_sympy(w, symbols[::-1])",
        "the_weights_solve_them_for_every_shift",
    ),
    Fault(
        "the shift reuses the samples' random numbers",
        "refquad/methods/sampling/randomness.py",
        "_SHIFTS_START = 2**100",
        "_SHIFTS_START = 1",
        """the_numbers_of_a_draw_are_independent
        each_repeated_run_has_a_fresh_shift_with_independent_coordinates""",
    ),
    Fault(
        "each random number is used four times",
        "refquad/methods/sampling/randomness.py",
        "return np.random.Generator(bits).random",
        "return lambda count: np.random.Generator(bits).random(count).repeat(4)[:count]",
        """the_numbers_of_a_draw_are_independent
        repeated_runs_sample_cells_and_runs_independently
        the_hits_of_a_set_are_binomial""",
    ),
    Fault(
        "a replay of (28) takes g from the first cell",
        "refquad/methods/classical/groups.py",
        "groups[part], numbers[part])",
        "groups[part], 0 * numbers[part])",
        "cv_on_several_cells_is_formula_28_for_an_undefined_function",
    ),
    Fault(
        "in doubles (28) takes g from the first cell",
        "refquad/methods/classical/groups.py",
        "take(numbers[inside], -1)",
        "take(0 * numbers[inside], -1)",
        "sampled_cv_on_several_cells_has_the_variance_of_unstratified_samples",
    ),
]
