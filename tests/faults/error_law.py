"""Faults in the steps that enclose the error law."""

from tests.faults.fault import Fault

SUM = "the_error_is_a_centred_sum"
ATOMS = "rounding_and_moves_do_not_carry_an_atom_across_its_place"
SHIFTS = "the_outermost_shift_is_covered"
MEDIANS = "a_median_of_dice_against_every_outcome"
OWN_SHIFTS = "cells_with_shifts_of_their_own_err_independently"
SANDWICH = "a_dependent_slack_attains_both_sides_of_the_sandwich"
MIXED = "a_mixture_of_lattices_takes_the_mean_masses_and_the_worst_allowances"
GUESS = "a_guessed_radius_counts_only_if_its_tail_is_shown"
APART = "a_patch_left_out_costs_its_hits_and_its_mean"
DRIFT = "the_rounding_of_a_mass_grows_with_the_copies"
PLANS = "a_plan_that_breaks_a_condition_of_the_law_is_refused"
WORST_SHIFT = "with_a_shift_for_each_cell_every_bound_is_that_of_the_worst_shift"
DISTANCE = "the_distance_counts_in_the_misfit_and_its_mean_square_in_the_mean_misfit"
NORMAL = "many_small_misfits_or_moves_get_chernoffs_bound_for_a_normal_law"

# By module: what goes wrong, the right text, the wrong text, and the checks that notice.
_BY_MODULE = {
    "law/assembly": [
        ("the largest error counts one sample", "k * steps.reaches", "steps.reaches", SUM),
        (
            "the slack omits the moves",
            "steps.mean_misfits, total.noise",
            "steps.mean_misfits, 0.0",
            ATOMS,
        ),
        (
            "the slack counts one sample",
            "hits = k * patches.shares",
            "hits = patches.shares",
            "the_steps_together_enclose_a_sum_of_uniforms",
        ),
        (
            "the cells share their shift",
            'if self.error.shift == "cells":',
            "if False:",
            OWN_SHIFTS,
        ),
        ("the best shift stands for all", "np.max(bounds", "np.min(bounds", WORST_SHIFT),
        ("the steps' means are taken for 0", "np.abs(steps.means) + ", "", WORST_SHIFT),
        (
            "own shifts hit each cell once",
            "np.full(len(terms), k)",
            "np.ones(len(terms))",
            WORST_SHIFT,
        ),
        (
            "the means' errors count one sample",
            "k * steps.mean_errors.sum()",
            "steps.mean_errors.sum()",
            "the_errors_of_the_means_add_up_over_the_samples_and_the_strata",
        ),
        (
            "the means' errors count one stratum",
            "steps.mean_errors.sum()",
            "steps.mean_errors.max()",
            "the_errors_of_the_means_add_up_over_the_samples_and_the_strata",
        ),
        (
            "a cell's largest misfit is its mean one",
            "strata, steps.misfits)",
            "strata, steps.mean_misfits)",
            "with_a_shift_for_each_cell_a_rare_misfit_counts_with_its_full_size",
        ),
        (
            "own shifts have exact means",
            " + steps.mean_errors\n",
            "\n",
            "with_a_shift_for_each_cell_an_error_of_zero_stays_enclosed",
        ),
        (
            "own shifts omit the moves",
            "misfits, mean_misfits, total.noise",
            "misfits, mean_misfits, 0.0",
            "with_a_shift_for_each_cell_an_error_of_zero_stays_enclosed",
        ),
    ],
    "law/patches": [
        (
            "a radius counts half on average",
            "radii @ norms",
            "radii @ norms / 2",
            "the_radii_of_the_coefficients_count_with_the_norms_of_their_monomials",
        ),
        (
            "a node's model is exact",
            "others), model.remainder)",
            "others), arb(0))",
            "a_node_that_crosses_a_jump_within_the_box_of_shifts",
        ),
        ("the weight forgets the cells", "/ error.all_samples", "/ error.samples", SUM),
        (
            "g is read off the mirrored patch",
            "low + high - 1",
            "1 - low - high",
            "each_patch_subtracts_its_own_part_of_the_interpolant",
        ),
        (
            "the remainder is understated",
            "remainders + SMALLEST",
            "remainders * 0.99 + SMALLEST",
            "lagranges_remainder_is_attained_at_the_corner_of_a_patch",
        ),
        (
            "the middle shift stands for all",
            "self._moved(shifts)",
            "self._moved(middle)",
            f"{SHIFTS} one_patch_holds_for_a_whole_box_of_shifts",
        ),
        (
            "the coefficients are taken to be doubles",
            "radii += EPSILON * np.abs(middles)",
            "pass",
            "the_doubles_of_the_coefficients_count_in_the_distance",
        ),
        (
            "centring is taken to be exact",
            "rounding = EPSILON *",
            "rounding = 0 *",
            "centring_moves_each_stratum_by_one_constant_and_counts_its_rounding",
        ),
    ],
    "models": [
        (
            "a jump's range is understated",
            "ball.rad()).if",
            "ball.rad() * 0.99).if",
            """a_jump_that_no_patch_resolves_counts_in_full
            on_a_jump_the_patch_takes_half_the_range""",
        ),
        (
            "a real part stands for a complex f",
            "        if not values.is_known:\n            return None\n",
            "",
            "a_smooth_real_part_does_not_stand_in_for_a_function_that_is_not_real",
        ),
    ],
    "law/steps": [
        (
            "the distance is its mean",
            "patches.distances + within",
            "patches.mean_distances + within",
            DISTANCE,
        ),
        (
            "the mean distance is left out",
            "patches.mean_distances + mean_within",
            "mean_within",
            DISTANCE,
        ),
        (
            "the misfit within a box is understated",
            "within = (slopes / slices)",
            "within = (0.8 * slopes / slices)",
            """a_plane_attains_the_misfit_in_the_corner_of_a_box
            a_line_attains_the_largest_misfit""",
        ),
        (
            "Poincare's constant is too small",
            "_BELOW_PI = 3.14159",
            "_BELOW_PI = 3.15",
            "a_cubic_near_the_sine_nearly_attains_poincares_bound",
        ),
        (
            "one axis's mean square stands for all",
            "mean_squares.sum(axis=1)",
            "mean_squares.max(axis=1)",
            "the_mean_square_misfits_of_the_axes_add_up",
        ),
        (
            "the rounding to the lattice is forgotten",
            "+= spacing / 2",
            "+= 0",
            f"{ATOMS} a_constant_between_two_lattice_points_misses_by_half_the_spacing",
        ),
        (
            "the steps have the residual's mean",
            "(biases + mean_errors)",
            "mean_errors",
            "the_largest_error_allows_for_the_unknown_mean",
        ),
        (
            "the sum of the means is exact",
            " + strata + 4",
            " + 4",
            "the_error_of_the_mean_covers_the_sum_over_many_strata",
        ),
        (
            "a slice has its left end's value",
            "* cuts[1:] + power",
            "* cuts[:-1] + power",
            "the_means_of_monomials_on_slices",
        ),
        (
            "the means on boxes are exact",
            "[], _EVALUATION * sizes",
            "[], 0 * sizes",
            "the_misfit_covers_the_rounding_of_a_polynomials_means",
        ),
        (
            "the patches' masses add up exactly",
            "(len(rows) + 4)",
            "4",
            "the_drift_covers_many_patches_that_share_a_step",
        ),
        (
            "the mean ignores the drift",
            "2 * law.drift + ",
            "",
            "the_error_of_the_mean_covers_the_drift_of_the_masses",
        ),
    ],
    "law/lattice": [
        (
            "a move forgets the drift",
            "drift = self.drift + (",
            "drift = (",
            "a_move_keeps_the_mean",
        ),
        (
            "moves go one point too far",
            "int(lower[0])",
            "int(lower[0]) + 1",
            f"""{ATOMS} a_move_keeps_the_mean
            coarsening_keeps_the_mean_and_declares_the_variance_that_it_adds""",
        ),
        (
            "a move's noise is understated",
            "spacing**2 / 4",
            "spacing**2 / 5",
            "moves_from_halfway_attain_hoeffdings_lemma",
        ),
        (
            "only one term's dropped mass counts",
            "self.lost + other.lost",
            "self.lost",
            "the_dropped_mass_is_counted_in_every_copy",
        ),
        (
            "a dropped tail is not counted",
            "masses[:start].sum() + masses[stop:].sum()",
            "masses[:start].sum()",
            "each_mass_of_a_sum_is_within_its_drift_and_the_rest_is_counted_as_lost",
        ),
        (
            "only one term's rounding counts",
            "self.drift + other.drift + (terms + 1) * EPSILON",
            "self.drift + EPSILON",
            DRIFT,
        ),
        ("an odd copy is left out", "count >> place & 1", "count >> place & 0", SUM),
        ("a mixture has its least allowances", "np.max([(law", "np.min([(law", MIXED),
        ("a stratum may be left out", "len(left) == 1", "len(left) >= 1", PLANS),
        ("a doubling may be left out", "len(scales) == count", "len(scales) <= count", PLANS),
        (
            "a dropped mass is exact",
            "2 * float(dropped)",
            "float(dropped)",
            "a_dropped_mass_counts_with_its_drift",
        ),
        (
            "the drift may grow up to 1",
            "total.drift < 0.5",
            "total.drift < 1",
            "a_sum_whose_drift_would_outgrow_that_allowance_is_refused",
        ),
        (
            "a convolution adds exactly",
            "(terms + 1)",
            "2",
            "the_drift_covers_a_long_sum_in_a_convolution",
        ),
        (
            "a move adds exactly",
            " + (len(self.masses) + 3) * EPSILON",
            "",
            "the_drift_covers_many_masses_that_move_to_one_point",
        ),
    ],
    "law/slack": [
        ("log 2 is 2% short", "_ABOVE_LOG_2 = 0.69315", "_ABOVE_LOG_2 = 0.68", NORMAL),
        ("the variances are a tenth short", "mean_misfits**2", "mean_misfits**2 * 0.9", NORMAL),
        (
            "Bennett's series is cut short",
            "k in range(70)",
            "k in range(1)",
            "rare_misfits_nearly_attain_bennetts_bound",
        ),
        (
            "the moves count half",
            "noise / 2 +",
            "noise / 4 +",
            "fair_moves_nearly_attain_the_slack",
        ),
        ("a patch left out is never hit", "chances + hits_apart[cuts]", "chances", APART),
        ("a patch left out has no mean", " + means_apart\n", "\n", APART),
        ("a tilt may be negative", "2**-20 < t <", "t <", PLANS),
        (
            "a patch's largest misfit is its mean one",
            "classes, misfits)",
            "classes, mean_misfits)",
            "rare_misfits_nearly_attain_bennetts_bound",
        ),
        (
            "Bennett's series serves everywhere",
            "series, np.inf",
            "series, series",
            "bennetts_series_is_used_only_where_its_rest_is_negligible",
        ),
    ],
    "law/rounding": [
        (
            "the margin is too small",
            "_MARGIN = 2.0**-30",
            "_MARGIN = 2.0**-32",
            "the_margin_covers_the_longest_chain_of_roundings",
        ),
        (
            "epsilon is too small",
            "EPSILON = 2.0**-52",
            "EPSILON = 2.0**-54",
            "epsilon_covers_a_rounding_to_either_neighbour",
        ),
    ],
    "law/brackets": [
        (
            "the dropped mass is forgotten",
            " + self._lost)",
            ")",
            "dropped_tails_stay_in_the_upper_bound",
        ),
        ("the lower tail is centred wrongly", "sign * self._mean", "self._mean", ATOMS),
        (
            "the mean is taken to be known",
            "slack.distances + mean_error",
            "slack.distances",
            SANDWICH,
        ),
        ("the lower bound ignores the slack's chance", " - self._chances)", ")", SANDWICH),
        (
            "the masses are taken to be exact",
            "1 + 2 * lattice.drift",
            "1",
            "the_tails_allow_for_the_drift_of_the_masses",
        ),
        (
            "the least reach stands for a mixture",
            "return max(part.reach",
            "return min(part.reach",
            "the_boxes_of_shifts_are_averaged",
        ),
        (
            "half counts as a majority",
            "range((k + 1) // 2)",
            "range(k // 2 + 1)",
            f"{MEDIANS} medians_against_every_outcome",
        ),
        (
            "an even median's upper bound loses ties",
            "i if is_upper else i + 1",
            "i + 1",
            MEDIANS,
        ),
        ("an even median's lower bound wins ties", "i if is_upper else i + 1", "i", MEDIANS),
        (
            "an even median never passes a far threshold",
            "arb(int(t < 0))",
            "arb(0)",
            "an_even_median_passes_a_far_threshold_always_or_never",
        ),
        (
            "a threshold is rounded the wrong way",
            "(lower, _), (_, upper) = bracket",
            "(_, lower), (_, upper) = bracket",
            "the_answers_at_atoms_from_an_exact_bracket",
        ),
        (
            "a radius is rounded the wrong way",
            "(_, lower), (upper, _) = outside",
            "(lower, _), (upper, _) = outside",
            "the_answers_at_atoms_from_an_exact_bracket",
        ),
        ("an upper radius needs only the lower tail", "[1] <= delta", "[0] <= delta", GUESS),
        ("a lower radius needs only the upper tail", "[0] > delta", "[1] > delta", GUESS),
        (
            "a threshold is moved exactly",
            " + 8 * EPSILON * sizes",
            "",
            "the_slack_covers_the_rounding_of_a_threshold_about_the_mean",
        ),
    ],
}

FAULTS = [
    Fault(f"in the error law, {name}", f"refquad/proofs/{module}.py", *rest)
    for module, faults in _BY_MODULE.items()
    for name, *rest in faults
]
