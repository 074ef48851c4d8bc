"""What a check can be about, how strong it can be, and the mark that says both."""

import pytest

SYMBOLIC = "symbolic identity"
ENCLOSURE = "enclosure"
BOOKKEEPING = "exponent bookkeeping"
EXACT = "exact instances"
PRECISE = "high precision"
STATISTICAL = "statistical"
STRENGTHS = (SYMBOLIC, ENCLOSURE, EXACT, PRECISE, STATISTICAL, BOOKKEEPING)

# Each statement, in the paper's order, with the part that no check covers: results that the
# paper imports from other works.
STATEMENTS = {
    "(3)": "",
    "(7)": "",
    "(8)": "",
    "(10)": "the equivalence of the norm (9)",
    "(11)": "",
    "(12)": "",
    "(13)": "",
    "(15)": "",
    "(16)": "",
    "(18)": "",
    "(19)": "",
    "Theorem 2.1": "(6), the lower bound",
    "Remark 2.2": "optimality",
    "Theorem 2.3": "",
    "Remark 2.4": "the median trick's rate",
    "Remark 2.5": "",
    "Corollary 2.6": "",
    "Remark 2.7": "the lower bound",
    "Remark 2.8": "",
    "Remark 2.9": "Besov spaces",
    "Remark 2.10": "",
    "(26)": "",
    "(27)": "",
    "Theorem 3.1": "",
    "Remark 3.2": "all of it",
    "Theorem 3.3": "",
    "Remark 3.4": "",
    "(28)": "",
    "(29)": "",
    "Section 4": "",
    "Hoeffding's lemma": "",
    "Hoeffding's inequality": "",
    "Lemma A.1": "",
    "Lemma A.2": "",
    "Lemma A.3": "Burkholder, for q > 2 other than 4",
    "Own shifts": "",
    "True integral": "",
    "Certified radius": "",
    "Error law": "",
    **{f"E{number}": "" for number in range(1, 13)},
}


def checks(*statements, by):
    """Mark a check with the statements that it is about, and with its strength."""

    def mark(function):
        return pytest.mark.statement(*statements)(pytest.mark.strength(by)(function))

    return mark
