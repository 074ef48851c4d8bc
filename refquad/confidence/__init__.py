"""The searches for the plans that `refquad.proofs` checks, and the entry points that call both.

No claim rests on a search. The entry points are trusted to state the caller's problem.
"""
