"""Faults in the rule with a shift for each cell, in its radius, and in the steps of its proof."""

from tests.faults.fault import Fault

CHECKS = "proofs_checks/test_own_shifts.py"
RADIUS = "refquad/theory/radius.py"
RATES = "refquad/theory/rates.py"
STRATA = "refquad/methods/scv/strata.py"
WITNESSES = "refquad/theory/lower_bounds/witnesses.py"

ASSEMBLY = "the_radius_is_the_theorems_for_the_worst_spread_of_the_seminorm"
SANDWICH = "the_radius_stays_within_a_constant_of_the_two_witnesses"
TAIL = "the_tail_bound_holds_for_exact_laws_and_needs_each_term"

_FAULTS = {
    STRATA: [
        (
            "exact runs share the first cell's shift",
            'shift[own] if self.shift == "cells"',
            'shift[:1] if self.shift == "cells"',
            "step_1_each_cells_term_holds_its_own_random_numbers_only",
        ),
        (
            "runs in doubles share the first cell's shift",
            ".transpose(2, 0, 1).copy()",
            ".transpose(2, 0, 1)[..., :1]",
            "step_1_the_cells_errors_are_independent_in_real_runs",
        ),
        (
            "a_i takes another cell's shift",
            ".reshape(len(self.scales), -1, 1)",
            ".reshape(len(self.scales), -1, 1)[:, ::-1]",
            "with_own_shifts_the_rule_is_exact_and_unbiased_for_all_shifts "
            "both_kinds_of_shift_have_the_same_variance",
        ),
        (
            "samples weigh too much",
            "fmpq(int(j == 0))",
            "fmpq(9 * int(j == 0))",
            "steps_2_and_3_bound_the_moments_of_the_cells_errors "
            "a_power_of_x1_gives_each_cell_the_same_error",
        ),
    ],
    RADIUS: [
        ("two of the three ways to fail are forgotten", "k = 3 /", "k = 1 /", ASSEMBLY),
        ("a cell has n0 samples", "delta)), arb(rule.samples)", "delta)), arb(rule.n0)", ASSEMBLY),
        (
            "the q-th moment has the variance's constant",
            "in_cell * _constant(rule, p, q)",
            "in_cell * _constant(rule, p, _TWO)",
            ASSEMBLY,
        ),
        ("the factor e is left out", "arb.const_e() * ", "", ASSEMBLY),
        ("the third term is left out", ".max(z.log())", "", ASSEMBLY),
        (
            "the first term lacks its logarithm",
            "sigma * z.log().sqrt()",
            "sigma",
            f"{ASSEMBLY} {SANDWICH}",
        ),
        (
            "the semi-norm never sits in one cell",
            "ball(1 / p - 1)",
            "ball(1 / q - 1)",
            f"{ASSEMBLY} {SANDWICH}",
        ),
        (
            "a centred residual is no larger than the residual",
            ".min(arb(2))",
            ".min(arb(1))",
            ASSEMBLY,
        ),
        (
            "the samples of a cell average too well",
            "k.sqrt()",
            "k",
            ASSEMBLY,
        ),
    ],
    RATES: [
        (
            "the shared shift gains for s = 2",
            "or s == 1",
            "or s <= 2",
            "own_shifts_are_certified_below_the_error_that_the_shared_shift_must_make "
            "the_two_terms_are_those_of_error_rate",
        ),
        (
            "the second term falls like 1/n",
            "smoothness + 1 - 1 / p)",
            "smoothness + 1)",
            "the_two_terms_are_those_of_error_rate",
        ),
    ],
    WITNESSES: [
        (
            "a sample's weight is not shared out",
            "bump.height / (n0 * m**d)",
            "bump.height",
            "one_bump_gives_the_second_term_from_below",
        ),
    ],
    CHECKS: [
        (
            "Markov's inequality with one power too many",
            "/ cut) ** real(q)",
            "/ cut) ** real(q + 1)",
            "step_4_the_cut_is_rarely_reached",
        ),
        (
            "phi lacks its linear term",
            "sympy.exp(x) - 1 - x,",
            "sympy.exp(x) - 1,",
            "step_5_phi_over_a_square_rises_and_phi_over_a_power_is_convex",
        ),
        (
            "phi stays below x^2 / 2",
            "(mpmath.e - 2) * x**2",
            "x**2 / 2",
            "step_5_the_bound_on_phi_is_reached_at_both_ends",
        ),
        (
            "t may pass 1 / L",
            ", level / y, 1 / big)",
            ", level / y)",
            "step_6_the_cumulants_add_up_to_little",
        ),
        (
            "Chernoff's bound at 2 l / t",
            "+ 1 - e * level",
            "+ 1 - 2 * level",
            "step_6_chernoffs_exponent_is_at_most_minus_l",
        ),
        (
            "the bound without its first term",
            "max(sigma * mpmath.sqrt(level), ",
            "max(sigma, ",
            TAIL,
        ),
        ("the bound without its second term", " big * z ** (1 / real(q)),", "", TAIL),
        ("the bound without its third term", ", big * level)", ")", TAIL),
        (
            "the cumulant is at least that of a normal law",
            "v * t**2 / 4 / once",
            "v * t**2 / 2 / once",
            "bounded_terms_give_the_first_term_from_below",
        ),
        (
            "Paley and Zygmund's bound with a third",
            "(4 * twice)",
            "(3 * twice)",
            "the_paley_zygmund_step_holds_for_exact_laws",
        ),
        (
            "the first term holds from lambda = 22",
            "spare.subs(level, 23)",
            "spare.subs(level, 22)",
            "the_choice_of_t_gives_the_first_term_or_leaves_it_to_the_second",
        ),
    ],
}

FAULTS = [
    Fault(f"own shifts: {name}", path, *rest)
    for path, faults in _FAULTS.items()
    for name, *rest in faults
]
