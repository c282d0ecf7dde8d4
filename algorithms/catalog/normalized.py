"""Analytic signals divided by a vertical derivative."""

from functools import partial

from ... import core
from ..display.colours import RIGHT_ANGLE, crests
from ..display.styles import Product
from ..framework import Edges, Group
from ..framework.parameters import Usual, option
from ..running.one_grid import edge_filter
from .phrases import AT_THE_POLE, CLEAN, VERY_CLEAN

_YAO_2015 = (
    "Yao, Huang, Yu and Chai (2015), Edge interpretation of potential field data with the "
    "normalized enhanced analytic signal."
)
_P = option(
    core.nas,
    "P",
    "p",
    "Usually 0 to 0.5. Raise it towards 0.1 to fade the false line between bodies of opposite "
    "sign; weak bodies fade with it.",
    usual=Usual(0.00001, 0.5),
)

# With p = 0 the angle never falls under 45°. A larger p takes weak crests down towards that.
_NORMALIZED = crests(0.7, RIGHT_ANGLE)
_filter = partial(edge_filter, Group.NORMALIZED)

DECLARATIONS = (
    _filter(
        "nas",
        "NAS – Normalized analytic signal",
        core.nas,
        Product("NAS", "rad", _NORMALIZED, Edges.MAXIMA),
        _P,
        position=17,
        is_main=True,
        tags="normalised enhanced analytic signal",
        shows="Crests where the vertical derivative changes sign, faded in weak fields.",
        choose="In place of TDX, to quieten weak fields. It draws deep bodies too large. Its "
        "false line between bodies of opposite sign needs a p of about 0.1 to go.",
        needs=AT_THE_POLE,
        formula="atan(AS / (|f_z| + p·max AS))",
        citation=_YAO_2015,
    ),
    _filter(
        "nsas",
        "NSAS – Normalized second-order analytic signal",
        core.nsas,
        Product("NSAS", "rad", _NORMALIZED, Edges.MAXIMA),
        _P,
        position=18,
        is_main=True,
        tags="normalised enhanced analytic signal",
        shows="Sharp crests where the second vertical derivative changes sign.",
        choose="For gravity, to part bodies that lie close together. It draws deep ones too large, "
        "so place their edges with LTHG.",
        needs=AT_THE_POLE + CLEAN,
        formula="atan(SAS / (|f_zz| + p·max SAS))",
        citation=_YAO_2015,
    ),
    _filter(
        "ntas",
        "NTAS – Normalized third-order analytic signal",
        core.ntas,
        Product("NTAS", "rad", _NORMALIZED, Edges.MAXIMA),
        position=19,
        is_main=True,
        tags="normalised enhanced analytic signal",
        shows="Sharp crests where the third vertical derivative changes sign: on the edge, and in "
        "a false ring round it.",
        choose="To compare with published work. MNTAS has no ring.",
        needs=AT_THE_POLE + VERY_CLEAN,
        formula="atan(TAS / |f_zzz|)",
        citation=_YAO_2015,
    ),
    _filter(
        "mntas",
        "MNTAS – Modified normalized third-order analytic signal",
        core.mntas,
        Product("MNTAS", "rad", crests(0.35, RIGHT_ANGLE), Edges.MAXIMA),
        _P,
        position=20,
        is_main=True,
        tags="normalised enhanced analytic signal",
        shows="The crests of NSAS on a cleaner background.",
        choose="For thin lines on very clean gravity. It draws deep bodies too large. Its scale "
        "rests on the lowest and the highest derivative, so the map of a low is not quite that of "
        "the same high.",
        needs=AT_THE_POLE + VERY_CLEAN,
        formula="atan(S / (|f_zz| + p·max S)), with S = TAS·|min f_zz / max f_zzz|. The paper "
        "prints S without the absolute value, which would turn the crests into troughs.",
        citation=_YAO_2015,
    ),
)
