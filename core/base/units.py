"""The units that coordinates come in, and how files spell them."""

from __future__ import annotations

import re

DEGREES = "degrees"
METRES_PER = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048}
_UNIT_WORDS = {
    DEGREES: r"deg(rees?)?(_?(east|north|e|n))?",
    "metres": r"m|met(er|re)s?",
    "kilometres": r"km|kilomet(er|re)s?",
    "feet": r"ft|feet|foot",
}


def unit_named(word: str) -> str:
    """Our name for a unit as a file spells it, or nothing."""
    word = word.strip().lower()
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), "")
