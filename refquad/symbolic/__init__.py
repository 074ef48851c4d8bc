"""SymPy's share of the work: exact results and closed forms.

SymPy judges the sign of a number from a few digits, and rewrites expressions on that evidence. So
it sees irrational constants only as symbols, whose signs Arb has settled. Expressions inside the
library are in this *hidden* form, and `constants.revealed` spells them out for the caller.
"""
