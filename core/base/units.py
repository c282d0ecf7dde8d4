"""The units that coordinates and fields come in, how files spell them, and round lengths."""

from __future__ import annotations

import math
import re

import numpy as np

from .checks import Array

EQUATORIAL_RADIUS, ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # WGS 84, in metres
DEGREES = "degrees"
METRES_PER = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048}
_ROUND = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8])
_UNIT_WORDS = {
    DEGREES: r"deg(a|rees?)?(_?(east|north|e|n))?",
    "metres": r"m|met(er|re)s?",
    "kilometres": r"km|kilomet(er|re)s?",
    "feet": r"ft(us)?|feet|foot",
}
_PREFIXES = {"": 1.0, "c|centi": 1e-2, "m|milli": 1e-3, "[uµμ]|mu|micro": 1e-6, "n|nano": 1e-9}
# How files spell each unit of gravity, less any spaces and signs, and its size in mGal.
_GRAVITY_WORDS = {
    "gal(ileo)?s?": 1e3,
    "(m|met(er|re)s?)(per)?(s|sec|second)(2|²|squared|(per)?(s|sec|second))": 1e5,
}


def metres_per(unit: str, latitude: float) -> Array:
    """The metres in one unit of x and of y, as a column. Only degrees depend on the latitude."""
    if unit != DEGREES:
        return np.full((2, 1), METRES_PER[unit])
    sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    squeeze = 1 - ECCENTRICITY_SQUARED * sin**2
    radii = np.array([[cos], [(1 - ECCENTRICITY_SQUARED) / squeeze]]) / np.sqrt(squeeze)
    return np.radians(EQUATORIAL_RADIUS * radii)


def round_down(size: float) -> float:
    """The largest round number that is no more than a trifle above this size."""
    power = 10.0 ** math.floor(math.log10(size := 1.03 * size))
    return float(f"{power * _ROUND[max(int(_ROUND.searchsorted(size / power)) - 1, 0)]:.3g}")


def unit_named(word: str) -> str:
    """Our name for a unit as a file spells it, or nothing."""
    word = word.strip().lower()
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), "")


def is_nanotesla(unit: str) -> bool:
    return bool(re.fullmatch("nt|nanoteslas?|gammas?", unit.lower()))


def is_gravity_gradient(unit: str) -> bool:
    """Whether it is the eötvös, or a unit of gravity over a metre or a kilometre."""
    above, _, below = unit.lower().rpartition("/")
    is_eotvos = re.fullmatch("e[oö]?|e[oö]tv[oö]s", unit.lower())
    return bool(is_eotvos or (milligals_in(above) and unit_named(below) in METRES_PER))


def field_unit_in(name: str) -> str:
    """The unit that ends the name of a column, as in “tmi_nt”, or nothing."""
    last = re.split(r"[\W_]+", name.lower().strip("_)] "))[-1]
    return "nT" if is_nanotesla(last) else "mGal" if re.fullmatch("mgals?", last) else ""


def coordinate_unit_in(name: str) -> str:
    """The unit that the name of an axis or of a column of x states, or nothing."""
    words = re.findall("[a-z]+", name.lower())
    is_longitude = any(word.startswith("lon") for word in words)
    return DEGREES if is_longitude else next(filter(None, map(unit_named, words)), "")


def milligals_in(unit: str) -> float | None:
    """The size of a unit of gravity as a file spells it, such as microGal or um/s^2, or None."""
    name, _, remark = unit.lower().partition("(")
    word = re.sub(r"[\W_]", "", name)
    if re.fullmatch("gu|gravityunits?", word):
        return 0.1
    for prefix, factor in _PREFIXES.items():
        for words, size in _GRAVITY_WORDS.items():
            if re.fullmatch(f"({prefix})({words})", word):
                return float(f"{factor * size:.0e}")
    return milligals_in(remark) if remark else None
