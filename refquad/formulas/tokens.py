"""A formula's text as tokens, with the spellings that people type made plain."""

import re
from typing import NamedTuple

from refquad import limits
from refquad.errors import BadValueError, shown

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_PLAIN = {
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **{"**": "^", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "&&": "&", "||": "|"},
    **{"and": "&", "or": "|", "not": "~", "π": "pi", "√": "sqrt"},
}
_LETTER = r"(?![π⁰¹²³⁴-⁹₀-₉])[^\W\d]"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
       | (?P<superscript>[⁺⁻]?[⁰¹²³⁴-⁹]+)
       | (?P<name>[π√]|{_LETTER}(?:{_LETTER}|[0-9₀-₉])*)
       | (?P<operator>\*\*|[<>=!]=|&&|\|\||[-+*/^()\[\],<>&|~−–×·⋅∗÷≤≥≠])
       | (?P<space>\s+)""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str  # "number", "superscript", "name", "operator" or "end"
    text: str
    start: int
    end: int


def tokenize(formula: str) -> list[Token]:
    """The tokens, closed by one of kind "end"."""
    limits.FORMULA_LENGTH.check(len(formula))
    tokens, position = [], 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None:
            raise refusal(formula, position, f"{shown(formula[position])} is not allowed")
        text = _PLAIN.get(match[0], match[0]).translate(_SUPERSCRIPTS).translate(_SUBSCRIPTS)
        kind = "operator" if text in ("&", "|", "~") else str(match.lastgroup)
        if kind != "space":
            tokens.append(Token(kind, text, position, match.end()))
        position = match.end()
    return [*tokens, Token("end", "", position, position)]


def refusal(formula: str, position: int, reason: str) -> BadValueError:
    return BadValueError(f"in the formula {shown(formula)}, character {position + 1}: {reason}")
