"""The report on several rules."""

import refquad as rq
from refquad.conformance.audit.report import Summary


def test_a_summary_is_false_unless_every_rule_passed():
    rule = rq.Stratified(1, 2)
    right = rq.audit(lambda f, seed: rule.estimate(f, rng=seed), rule, seeds=100)
    wrong = rq.audit(lambda f, seed: 0.0, rule)
    assert Summary((right,), {})
    assert not Summary((right, wrong), {})
    assert not Summary((right,), {"another rule": "no verdict"})
