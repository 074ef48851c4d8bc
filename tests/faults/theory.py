"""Faults in refquad.theory, among them the printed forms of the errata."""

from tests.faults.fault import Fault

FAULTS = [
    Fault(
        "the printed n0^2 (E1, E3)",
        "refquad/theory/radius.py",
        "cells = arb(rule.samples)",
        "cells = arb(rule.samples**2)",
        "the_radius_is_hoeffding_applied_to_20 e3_corrected_constant_holds",
    ),
    Fault(
        "Hoeffding's radius has n^2 for n",
        "refquad/theory/inequalities.py",
        "norm / len(sizes)",
        "norm / len(sizes) ** 2",
        """chernoff_bound_at_its_best_parameter_is_the_tail_and_resolves_to_33
        exact_tails_obey_hoeffding
        the_corrected_hoeffding_step_on_the_exact_law_of_a_run
        e1_corrected_exponent_holds
        e2_corrected_radius_holds""",
    ),
    Fault(
        "Lemma A.1 without its factor 3",
        "refquad/theory/inequalities.py",
        "(1 if p == 2 else 3) * norm",
        "norm",
        """exact_tails_obey_the_p_norm_form
        the_two_forms_agree
        35_for_every_n_and_delta
        35_is_at_least_head_plus_tail""",
    ),
    Fault(
        "Lemma A.3 divides by the factor for centring",
        "refquad/theory/inequalities.py",
        "2 * (order - 1)",
        "(order - 1) / 2",
        "moments_of_finite_laws_obey_the_constants the_constant_for_q_4_follows_by_induction",
    ),
    Fault(
        "Lemma A.3 forgets the factor for centring below q = 2",
        "refquad/theory/inequalities.py",
        "2 ** (1 + 1 / order)",
        "2 ** (1 / order)",
        "the_constant_up_to_q_2_follows_by_induction",
    ),
    Fault(
        "a norm's exponent is applied twice",
        "refquad/theory/norms/lp_norms.py",
        "mul(k, exponent)",
        "mul(k, exponent, exponent)",
        "an_enclosed_seminorm_holds_the_value_known_by_hand",
    ),
    Fault(
        "a maximum is taken at the centres of the boxes",
        "refquad/theory/norms/lp_norms.py",
        "rise += abs(slope) * (high - low) / 2",
        "rise += 0",
        "an_enclosed_seminorm_holds_the_value_known_by_hand",
    ),
    Fault(
        "a maximum for the sum in the Lebesgue constant of own nodes",
        "refquad/theory/interpolation.py",
        "return sum(abs(value) *",
        "return max(abs(value) *",
        "the_constant_on_own_nodes_sums_the_whole_lagrange_basis",
    ),
    Fault(
        "c_2 = 1/2",
        "refquad/theory/inequalities.py",
        "return 2 / order",
        "return 1 / order",
        "23_bounds_the_moment_of_the_rule_given_its_shift",
    ),
    Fault(
        "p for min(2, p)",
        "refquad/theory/rates.py",
        "min(p, sympy.Integer(2))",
        "p",
        """high_smoothness
        low_smoothness
        boundary_smoothness_for_every_q
        the_lower_bound_and_its_gap_to_the_upper_bound
        rates_on_singular_integrands""",
    ),
    Fault(
        "s for s/d",
        "refquad/theory/rates.py",
        "smoothness + gain",
        "s + gain",
        "the_worst_case_bound_gives_one_over_n_for_p_1_and_s_d the_main_rate_lies_between_0_and_1",
    ),
    Fault(
        "the exponent of delta is 1/p",
        "refquad/theory/rates.py",
        "1 / p - smoothness",
        "1 / p",
        "the_tail_on_a_singular_integrand_is_the_stated_power_of_delta",
    ),
    Fault(
        "the printed d > p (E4)",
        "refquad/theory/rates.py",
        "if smoothness > 1 / p",
        "if smoothness < 1 / p",
        "e4_corrected_condition_holds",
    ),
    Fault(
        "the norm for the semi-norm",
        "refquad/theory/norms/sobolev.py",
        "sum(a) == s or not top_only",
        "sum(a) <= s",
        "the_seminorm_vanishes_exactly_below_degree_s the_library_seminorm_scales",
    ),
    Fault(
        "an L_p norm without the cell's volume",
        "refquad/theory/norms/lp_norms.py",
        "value.value() * to_sympy(volume(box))",
        "value.value()",
        "the_seminorm_decomposes_over_the_cells 22_rescales_each_cell_to_the_unit_cube",
    ),
    Fault(
        "(s + 1)! in the constant of (11)",
        "refquad/theory/interpolation.py",
        "_peak(knots, side) / math.factorial(s)",
        "_peak(knots, side) / math.factorial(s + 1)",
        """the_constant_is_attained_for_d_1
        20_bounds_the_residual_on_each_cell
        21_bounds_the_worst_draw
        e3_printed_constant_fails""",
    ),
    Fault(
        "the constant of (11) leaves out the mixed derivatives",
        "refquad/theory/interpolation.py",
        "return sums_by_order(peaks, d)[s]",
        "return d * peaks[s]",
        """the_constant_bounds_every_form_of_degree_s
        the_constant_bounds_a_function_with_kinked_derivatives""",
    ),
    Fault(
        "the constant over all shifts forgets that shifted nodes extrapolate",
        "refquad/theory/interpolation.py",
        "(unshifted(zero, one), unshifted(one, zero))",
        "(zero, one)",
        "one_constant_serves_every_shift",
    ),
    Fault(
        "c_0 over the cube (E5)",
        "refquad/theory/lower_bounds/bump.py",
        "total(powers_by_order(s, d, p))",
        "product(total(powers_by_order(s, d, p)), sympy.S.Half**d)",
        """e5_corrected_c0_holds
        e6_corrected_range_of_sigma_holds
        e4_printed_condition_fails
        the_norm_is_1_for_sigma_1_and_smaller_below
        an_enclosed_c0_holds_the_norm_from_quadrature""",
    ),
    Fault(
        "any sigma > 0 (E6)",
        "refquad/theory/lower_bounds/bump.py",
        "0 < radius <= 1",
        "0 < radius",
        "e6_printed_range_of_sigma_fails",
    ),
    Fault(
        "the bump is scaled for L_p",
        "refquad/theory/lower_bounds/bump.py",
        "power(sigma, s - d / p)",
        "power(sigma, -d / p)",
        """the_integral_and_the_height_scale_with_sigma
        the_error_of_plain_monte_carlo_grows_like_the_stated_power_of_delta
        its_error_has_the_stated_powers_of_n_and_delta""",
    ),
    Fault(
        "the bump has the exponent s + 1",
        "refquad/theory/lower_bounds/bump.py",
        "inside**self.s",
        "inside ** (self.s + 1)",
        """derivatives_below_order_s_vanish_on_the_sphere_and_not_those_of_order_s
        the_bump_is_at_least_b0_of_its_height_on_the_inner_ball""",
    ),
    Fault(
        "a wrong argument of Gamma in gamma_0",
        "refquad/theory/lower_bounds/bump.py",
        "half + s + 1",
        "half + s",
        "gamma0_is_a_beta_integral_for_every_s_and_d",
    ),
    Fault(
        "the farthest node for the nearest (E7)",
        "refquad/theory/lower_bounds/witnesses.py",
        "min([Fraction(1), *",
        "max([Fraction(1), *",
        "a_finite_rule_fails_on_its_witness e7_corrected_minimum_holds",
    ),
    Fault(
        "equal nodes are not merged (E8)",
        "refquad/theory/lower_bounds/witnesses.py",
        "merged[point] +=",
        "merged[point] =",
        "e8_corrected_plain_bumps_hold",
    ),
    Fault(
        "the printed 1/V_d (E10)",
        "refquad/theory/lower_bounds/witnesses.py",
        "volume = ball(basic_integral(0, d))",
        "volume = 1 / ball(basic_integral(0, d))",
        "the_witness_has_p1_p3_just_above_delta",
    ),
    Fault(
        "the hit probability is that of the whole bump",
        "refquad/theory/lower_bounds/witnesses.py",
        "volume = ball(basic_integral(0, d))",
        "volume = 2**d * ball(basic_integral(0, d))",
        "e10_corrected_hit_probability_holds shifted_scv_does_fail_that_often",
    ),
    Fault(
        "the witness is always as wide as it may be",
        "refquad/theory/lower_bounds/witnesses.py",
        "sigma = min(rational_above(",
        "sigma = max(rational_above(",
        "e11_corrected_sigma0_holds",
    ),
]
