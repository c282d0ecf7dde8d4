"""Tells what the name of a column says: an axis, a label, a measured field or something else."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

# The patterns are matched with the words of a name, in lower case and without accents.
_ANGLES = (
    "lon|lng|long(itud(e|ine)?)?|lae?ng(e|engrad|d)|lengte(graad)?|lengde(grad)?|długosc|boylam"
    "|bujur|долгота|经度|経度",
    "lat(itud(e|ine)?)?|breite(ngrad)?|breedte(graad)?|bredd(e|egrad)?|szerokosc|enlem|lintang"
    "|широта|纬度|緯度",
)
_LENGTHS = (
    "east(ings?)?|l?este?|[oø]st(wert)?|oost|rechts(wert)?|rw",
    "north(ings?)?|norte|nord(wert)?|noord|hoch(wert)?|hw",
)
# Words that tell where a coordinate comes from, or what it is in.
_SYSTEM = (
    "utm|grid|mga|amg|point|coord(inate|enada)?s?|koord(inate)?|pos(ition)?|gps|gnss|wgs|gda|nad"
    "|etrs|sirgas|nztm|bng|gk|lambert|proj(ected)?|map|local|geo"
)
_UNIT = "k?m|met(er|re)s?|ft|feet|deg(rees?)?|dec(imal)?|dd"
_PLAIN = re.compile(f"{_SYSTEM}|{_UNIT}")
# Each has the axis, perhaps run together with such a word, as in “UTME” or “xcoord”.
_ANGLE_WORDS, _LENGTH_WORDS, _LETTERS, _INITIALS = (
    [re.compile(f"({_SYSTEM})?({axis})({_SYSTEM}|deg|dd)?") for axis in pair]
    for pair in (_ANGLES, _LENGTHS, ("x", "y"), ("e", "n"))
)
# What has a part along each axis, and yet is no place.
_COMPONENT = re.compile(
    r"\b(mag(n\w*)?|flux\w*|field|b|nt|[uμ]t|mgal|tilt|level|acc\w*|gyro\w*|v|vel\w*|speed|grad\w+"
    r"|comp|component|err\w*|sd|std\w*|sigma|corr?|correction|off(set)?|delta|sats?)\b"
)
_OTHER = re.compile(
    r"height|hoe?he|elev|\bh\b|alt(itude)?\b|\b(dem|dtm|rl|upward|gps ?z|date|time|std\w*)\b"
    r"|topo|radar|depth|\berr|error|sigma|\bunc"
)
_FIELD = re.compile(
    r"value|wert|tmi|\bmag|mag\b|magn|rtp|grav|boug|anom|free ?air|mgal|resid|disturb|field"
    r"|\b(nt|faa|[cs]ba|tfa?|dg|data|g ?[xyz]{1,2})\b"
)
_HOUSEKEEPING = re.compile(
    r"\b(tilt\w*|temp\w*|tide\w*|dur|rej|terrain|fid\w*|reading|time\w*|line|station|stn|flight"
    r"|mark)\b"
)
_INDEX = re.compile(r"(?i)(|id|fid|no|num(ber)?|index|i|j|row|col(umn)?|line|station|unnamed: 0)$")
_LABEL = re.compile(
    r"(?i)(line|tie|station|stn|name|flight|id|point|site)[\W_]?(no\.?|num\w*|id)?$|#$"
)


class Naming(IntEnum):
    """How surely a name makes a column a coordinate."""

    NONE = 0
    HINT = 1  # “sensor_x”
    INITIAL = 2  # “E” or “N”, which may also be an error or a count
    LETTER = 3  # “X”, which surveyors and some instruments use for the northing
    WORD = 4  # “Easting”, “UTM_E”, “Longitude”
    GIVEN = 5  # by the user


@dataclass(frozen=True)
class AxisName:
    axis: int  # 0 for x, and 1 for y
    naming: Naming
    is_angle: bool
    rest: str  # the other words, which the names of a pair have in common


@lru_cache(maxsize=2**12)
def words_of(name: str) -> str:
    """The words in lower case, parted by spaces: “utmE (m)” gives “utm e m”."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name[:200]))
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", re.sub("nT(?![a-z])", " nt ", plain))
    return " ".join(re.findall(r"[^\W\d_]+", parted)).lower().replace("m gal", "mgal")


@lru_cache(maxsize=2**12)
def axis_named(name: str) -> AxisName | None:
    words = words_of(name).split()
    for patterns in (_ANGLE_WORDS, _LENGTH_WORDS, _LETTERS, _INITIALS):
        found = [
            (i, a) for i, word in enumerate(words) for a in (0, 1) if patterns[a].fullmatch(word)
        ]
        if not found:
            continue
        index, axis = found[0]
        rest = words[:index] + words[index + 1 :]
        if _COMPONENT.search(" ".join(rest)) or len({a for _, a in found}) > 1:
            return None
        if patterns in (_ANGLE_WORDS, _LENGTH_WORDS):
            naming = Naming.WORD
        elif not all(map(_PLAIN.fullmatch, rest)):
            naming = Naming.HINT
        elif patterns is _LETTERS:
            naming = Naming.LETTER
        else:
            naming = Naming.WORD if len(words[index]) > 1 or rest else Naming.INITIAL
        return AxisName(axis, naming, patterns is _ANGLE_WORDS, " ".join(rest))
    return None


def names_both_axes(names: Sequence[str]) -> bool:
    return len({named.axis for named in map(axis_named, names) if named}) == 2


def is_index(name: str) -> bool:
    return bool(_INDEX.match(name))


def is_label(name: str) -> bool:
    """Whether the numbers under this name are only labels, and so may have letters too."""
    return bool(_LABEL.search(name))


def is_no_place(name: str) -> bool:
    """Whether the name is known to mean something other than a coordinate."""
    kinds = _COMPONENT, _OTHER, _FIELD, _HOUSEKEEPING
    words = words_of(name)
    return len(words) > 1 and not axis_named(name) and any(k.search(words) for k in kinds)


def is_housekeeping(name: str) -> bool:
    """Whether a column only serves the survey, as a fiducial or a tide does."""
    words = words_of(name)
    return bool(_HOUSEKEEPING.search(words)) and not _FIELD.search(words)


def may_hold_values(name: str) -> bool:
    """False for a place, a label or housekeeping. “Reading” is the value on some instruments."""
    if "reading" in words_of(name).split():
        return True
    is_place = (axis := axis_named(name)) and axis.naming > Naming.INITIAL
    return not (name and (is_place or is_index(name) or is_label(name) or is_housekeeping(name)))


def rank_as_values(name: str) -> int:
    """How likely a column is to hold the values. In a name of two kinds, the last word counts."""
    words = words_of(name)
    other, field = ([m.start() for m in kind.finditer(words)] for kind in (_OTHER, _FIELD))
    if other:
        return 0 if not field else 4 if field[-1] > other[-1] else 1
    return 5 if field else 3 if re.match(r"z\b", words) else 2
