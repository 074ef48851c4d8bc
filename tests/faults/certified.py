"""Faults that make a certified radius too small."""

from tests.faults.fault import Fault

FAULTS = [
    Fault(
        "the certified radius takes too small a logarithm",
        "refquad/confidence/concentration.py",
        "(2 / arb(to_fmpq(delta))).log()",
        "(2 / arb(to_fmpq(delta))).log() / 4",
        """the_certified_radius_covers
        the_radius_is_close_above_a_binomial_quantile
        the_radius_is_close_above_the_quantile_of_a_sum_of_uniforms""",
    ),
    Fault(
        "each tail takes all of delta",
        "refquad/confidence/concentration.py",
        "(2 / arb(to_fmpq(delta))).log()",
        "(1 / arb(to_fmpq(delta))).log()",
        "the_two_tails_share_delta",
    ),
    Fault(
        "the lower tail is forgotten",
        "refquad/confidence/concentration.py",
        "in (1, -1)",
        "in (1,)",
        """the_radius_is_close_above_a_binomial_quantile
        the_radius_for_a_tiny_delta_reaches_the_worst_run""",
    ),
    Fault(
        "real and imaginary parts each take all of delta",
        "refquad/confidence/radius.py",
        "delta / len(parts)",
        "delta",
        "real_and_imaginary_parts_share_delta",
    ),
    Fault(
        "the box's volume is dropped from the radius",
        "refquad/confidence/radius.py",
        ", volumes)",
        ")",
        "the_interval_on_a_box_is_close_around_a_binomial_quantile",
    ),
    Fault(
        "a maximum for the sum in the shifted Lebesgue constant",
        "refquad/confidence/templates.py",
        "sum(sizes),",
        "max(sizes),",
        "the_shifted_radius_reaches_the_lebesgue_constant",
    ),
]
