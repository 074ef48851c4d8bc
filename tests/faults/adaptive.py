"""Faults in the adaptive rule."""

from tests.faults.fault import Fault

FAULTS = [
    Fault(
        "a box's volume without its sign",
        "refquad/methods/cells/boxes.py",
        ".prod(axis=0) * self.sign",
        ".prod(axis=0)",
        "an_adapted_rule_is_unbiased_for_generic_polynomials_above_its_orders",
    ),
    Fault(
        "every run of an adapted rule on the same numbers",
        "refquad/methods/scv/patchwork.py",
        "start = run * math.prod(self.samples_shape)",
        "start = 0",
        "an_adapted_rule_samples_each_cell_independently",
    ),
    Fault(
        "samples that keep to the inner part of their box",
        "refquad/methods/cells/boxes.py",
        "        return uniform\n",
        "        return 0.25 + uniform / 2\n",
        "the_pilot_and_the_final_run_together_are_unbiased",
    ),
]
