"""Faults in the steps that enclose the error law."""

from tests.faults.fault import Fault

SUM = "the_error_is_a_centred_sum"
ATOMS = "rounding_and_moves_do_not_carry_an_atom_across_its_place"
SHIFTS = "the_outermost_shift_is_covered"
MEDIANS = "a_median_of_dice_against_every_outcome"

# By module: what goes wrong, the right text, the wrong text, and the checks that notice.
_BY_MODULE = {
    "assembly": [
        ("the weight forgets the cells", "volume / self.all_samples", "volume / self.samples", SUM),
        ("the largest error counts one sample", "samples * reach", "reach", SUM),
        ("the slack omits the moves", "total.noise", "0.0", ATOMS),
    ],
    "residual": [
        (
            "g is read off the mirrored patch",
            "low + high - 1",
            "1 - low - high",
            "each_patch_subtracts_its_own_part_of_the_interpolant",
        ),
        (
            "a jump's range is understated",
            "ball.rad() if",
            "ball.rad() * 0.99 if",
            "a_jump_that_no_patch_resolves_counts_in_full",
        ),
        ("the middle shift stands for all", "self._moved(shifts)", "self._moved(middle)", SHIFTS),
    ],
    "steps": [
        (
            "the misfit within a box is understated",
            "within = (slopes / slices)",
            "within = (0.8 * slopes / slices)",
            "a_plane_attains_the_misfit_in_the_corner_of_a_box",
        ),
        ("the rounding to the lattice is forgotten", "+= spacing / 2", "+= 0", ATOMS),
    ],
    "lattice": [
        ("moves go one point too far", "int(lower[0])", "int(lower[0]) + 1", ATOMS),
    ],
    "brackets": [
        (
            "the dropped mass is forgotten",
            " + self._lost)",
            ")",
            "dropped_tails_stay_in_the_upper_bound",
        ),
        ("the lower tail is centred wrongly", "sign * self._mean", "self._mean", ATOMS),
        ("half counts as a majority", "range((k + 1) // 2)", "range(k // 2 + 1)", MEDIANS),
        ("an even median's upper bound loses ties", "i if is_upper else i + 1", "i + 1", MEDIANS),
        ("an even median's lower bound wins ties", "i if is_upper else i + 1", "i", MEDIANS),
    ],
}

FAULTS = [
    Fault(f"in the error law, {name}", f"refquad/confidence/law/{module}.py", *rest)
    for module, faults in _BY_MODULE.items()
    for name, *rest in faults
]
