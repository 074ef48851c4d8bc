"""Faults in the constants for finite p, in their radii, and in the witness for Remark 3.4."""

from tests.faults.fault import Fault

CONSTANTS = "proofs_checks/upper_bounds/test_explicit_constants.py"
EMBEDDING = "refquad/theory/embedding.py"
INTERPOLATION = "refquad/theory/interpolation.py"
KERNEL = "refquad/theory/peano_kernel.py"
RADIUS = "refquad/theory/radius.py"
WITNESS = "refquad/theory/lower_bounds/shared_shift.py"

ASSEMBLY = "step_4_assembles_the_constant"
ATTAINED = "step_5_the_constant_is_attained_for_d_1_and_finite_p"
HOEFFDING = "step_6_the_radius_is_hoeffdings_for_the_worst_spread_of_the_seminorm"
MARKOV = "step_7_the_radius_is_markovs_for_the_worst_spread_of_the_seminorm"
NOTE = "the_error_and_the_probability_are_those_of_the_note"

FAULTS = [
    Fault(
        "Taylor's remainder with t^s",
        CONSTANTS,
        "s * t ** (s - 1) * top",
        "s * t**s * top",
        "step_1_taylors_remainder_about_any_point",
    ),
    Fault(
        "the averaging map as a contraction",
        CONSTANTS,
        "= 2**d, t**-d",
        "= 1, t**-d",
        "step_1_the_powers_of_t_and_of_2",
    ),
    Fault(
        "Poincare's kernel with a wrong sign",
        CONSTANTS,
        "t, t - 1\n",
        "t, 1 - t\n",
        "step_2_the_kernel_of_poincares_inequality",
    ),
    Fault(
        "Sobolev's power from the next exponent",
        CONSTANTS,
        "(d / q + k)\n",
        "(d / q + k + 1)\n",
        "step_2_hoelders_exponents_match_along_the_chain",
    ),
    Fault(
        "the Peano kernel over s!",
        CONSTANTS,
        "/ math.factorial(s - 1)",
        "/ math.factorial(s)",
        "step_5_the_peano_kernel_is_a_b_spline_and_gives_the_error",
    ),
    Fault(
        "normal moments that are too small",
        CONSTANTS,
        "range(1, 2 * r, 2)",
        "range(1, r + 1)",
        "step_7_random_signs_have_smaller_moments_than_a_normal_law",
    ),
    Fault(
        "the averaged Taylor bound without 2^(d/q)",
        EMBEDDING,
        "return overlap * ball",
        "return ball",
        ASSEMBLY,
    ),
    Fault(
        "the averaged Taylor bound with s for its slack",
        EMBEDDING,
        "ball(s / (s - d / p + d / q))",
        "1",
        ASSEMBLY,
    ),
    Fault("the chain without Poincare's term", EMBEDDING, "sympy.Rational(1, 2) + ", "", ASSEMBLY),
    Fault(
        "the chain starts one exponent late",
        EMBEDDING,
        "(d / q + order)",
        "(d / q + order + 1)",
        ASSEMBLY,
    ),
    Fault(
        "Remark 2.7 without f itself",
        EMBEDDING,
        "for k in range(d + 1)",
        "for k in range(d)",
        ASSEMBLY,
    ),
    Fault(
        "a shifted node with density 1", INTERPOLATION, "density = 2**d", "density = 1", ASSEMBLY
    ),
    Fault(
        "(11) divides by the Lebesgue factor",
        INTERPOLATION,
        "(1 + lebesgue) *",
        "(1 + lebesgue) ** -1 *",
        f"{ASSEMBLY} no_polynomial_beats_the_constant_for_p_2",
    ),
    Fault(
        "(13) divides by the amplification",
        INTERPOLATION,
        "(1 + amplification) *",
        "(1 + amplification) ** -1 *",
        f"{ASSEMBLY} a_sharp_edge_obeys_the_critical_constant",
    ),
    Fault(
        "the shift leaves the L_p norm unscaled", INTERPOLATION, "ball(1 / p - s)", "-s", ATTAINED
    ),
    Fault("the kernel's search sees no curvature", KERNEL, "(high - low) ** 2 / 8", "0", ATTAINED),
    Fault(
        "the B-spline's peak is sought at its knots",
        KERNEL,
        "if slope(0) > 0 > slope(width)",
        "if False",
        ATTAINED,
    ),
    Fault(
        "Lemma A.1's radius without its factor 3",
        RADIUS,
        "yield 3 * constant",
        "yield constant",
        HOEFFDING,
    ),
    Fault(
        "the cells average as for p = 2",
        RADIUS,
        "ball(1 / min(p, _TWO) - 1)",
        "-0.5",
        f"{HOEFFDING} {MARKOV} the_ratio_of_the_ends_is_steady",
    ),
    Fault(
        "the radius shrinks like m^-(s + 1)",
        RADIUS,
        "/ rule.m**rule.s",
        "/ rule.m ** (rule.s + 1)",
        "the_simulated_error_lies_between_the_ends the_enclosed_error_lies_between_the_ends",
    ),
    Fault(
        "symmetrisation without its factor 2",
        RADIUS,
        "return 2 * (log_moment",
        "return (log_moment",
        MARKOV,
    ),
    Fault(
        "the critical exponent is not tried",
        RADIUS,
        "for k in range(9)",
        "for k in range(8)",
        f"{MARKOV} the_ratio_of_the_ends_is_steady",
    ),
    Fault(
        "the node's basis polynomial of one degree more",
        "proofs_checks/lower_bounds/test_shared_shift.py",
        "for k in range(s - 1))",
        "for k in range(s))",
        "the_basis_polynomial_of_the_node_depends_on_one_coordinate",
    ),
    Fault(
        "a mean whose kurtosis tends to 2",
        "proofs_checks/lower_bounds/test_shared_shift.py",
        "(3 + (kurtosis - 3) / n)",
        "(2 + (kurtosis - 2) / n)",
        "the_kurtosis_of_a_mean_and_cantellis_bound",
    ),
    Fault(
        "the bumps lie out of the node's reach",
        WITNESS,
        "[2 * _THIRD / m]",
        "[_THIRD / m]",
        "one_node_meets_the_bump_of_every_cell the_real_rule_fails_when_the_shift_is_unlucky",
    ),
    Fault(
        "the sum of bumps is not scaled down",
        "refquad/theory/lower_bounds/bump.py",
        " * arb(m) ** ball(-first.d / first.p)",
        "",
        "the_sum_of_bumps_nearly_fills_the_unit_ball the_witness_has_the_rate_of_the_upper_bound",
    ),
    Fault(
        "the node always meets the bump's peak",
        WITNESS,
        "sympy.Rational(3, 4) ** s * bumps.height",
        "bumps.height",
        NOTE,
    ),
    Fault(
        "the residual's deviation ignores the bump",
        WITNESS,
        ".sqrt() - bump_second",
        ".sqrt()",
        NOTE,
    ),
    Fault(
        "the error is taken to be normal", WITNESS, "16 * of_the_mean - 7", "16 * arb(3) - 7", NOTE
    ),
]
