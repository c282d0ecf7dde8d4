"""Filters that pass a gradient ratio through a logistic curve."""

from functools import partial

from ... import core
from ..display.colours import ColourScale, crests
from ..display.styles import Product
from ..framework import Edges, Group
from ..framework.parameters import Usual, option
from ..running.one_grid import edge_filter
from .phrases import ANY_INCLINATION, AT_THE_POLE, CLEAN, NOTATION

_PHAM_2018 = (
    "Pham, Oksum, Do and Huy (2018), New method for edges detection of magnetic sources using "
    "logistic function."
)
_filter = partial(edge_filter, Group.LOGISTIC)


def _up_to_its_inverse(k: float) -> ColourScale:
    return crests(0, float(f"{1 / k:.3g}"))


DECLARATIONS = (
    _filter(
        "logistic",
        "L – Logistic function of the analytic signal",
        core.logistic,
        Product("L", "1", crests(0.5, 1), Edges.MAXIMA),
        position=11,
        is_main=True,
        tags="LAS, low latitude, remanence",
        shows="The crests of the analytic signal on a scale of 0 to 1, weak and strong alike.",
        choose="For magnetic data at low latitude or with remanence. The modified logistic draws "
        "the same crests as thinner lines.",
        needs=ANY_INCLINATION + CLEAN,
        formula="1 / (1 + exp(−R)), with R = V(AS) / H(AS)." + NOTATION,
        citation=_PHAM_2018,
    ),
    _filter(
        "modifiedlogistic",
        "Lk – Modified logistic function of the analytic signal",
        core.modified_logistic,
        Product("Lk", "1", crests(0, 100), Edges.MAXIMA, ("K", _up_to_its_inverse)),
        option(
            core.modified_logistic,
            "K",
            "k",
            "Between 0 and 1. A smaller k draws thinner lines; raise it if they break up.",
            usual=Usual(0.0001, 0.9),
        ),
        position=12,
        is_main=True,
        tags="L_k, low latitude, remanence",
        shows="The crests of the analytic signal as thin lines, on a scale of 0 to 1/k.",
        choose="First, for magnetic data that cannot be reduced to the pole. On gravity it misses "
        "the edges of deep bodies.",
        needs=ANY_INCLINATION + CLEAN,
        formula="1 / (k + exp(−R)), with R = V(AS) / H(AS)." + NOTATION,
        citation=_PHAM_2018,
    ),
    _filter(
        "lthg",
        "LTHG – Logistic function of the horizontal gradient",
        core.lthg,
        Product("LTHG", "1", crests(0, 1), Edges.MAXIMA),
        option(
            core.lthg,
            "ALPHA",
            "α",
            "Usually 2 to 10. A larger α draws thinner lines.",
            usual=Usual(0.5, 30),
        ),
        position=13,
        is_main=True,
        tags="logistic total horizontal gradient, Melouah",
        shows="The crests of the horizontal gradient as thin lines, on a scale of 0 to 1.",
        choose="First, for gravity and for magnetics at the pole. It places deep and shallow edges "
        "alike, whatever their sign.",
        needs=AT_THE_POLE + CLEAN,
        formula="(1 + exp(−R))^−α, with R = V(THG) / H(THG)." + NOTATION,
        citation="Pham, Oksum and Do (2019), doi:10.1007/s40328-019-00248-6.",
    ),
)
