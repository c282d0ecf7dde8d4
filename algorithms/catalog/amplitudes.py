"""Filters that keep the anomaly's strength."""

from functools import partial

from ... import core
from ..display.colours import AMPLITUDE
from ..display.styles import Product
from ..framework import Edges, Group
from ..running.one_grid import edge_filter
from .phrases import (
    ANY_INCLINATION,
    AT_THE_POLE,
    CLEAN,
    COOPER_2014,
    CORDELL_1985,
    HSU_1996,
    RIESZ,
    VERY_CLEAN,
)

_filter = partial(edge_filter, Group.AMPLITUDE)

DECLARATIONS = (
    _filter(
        "thg",
        "THG – Total horizontal gradient",
        core.thg,
        Product("THG", "{}/m", AMPLITUDE, Edges.MAXIMA),
        position=0,
        is_main=True,
        tags="THD, THDR, HGM, total horizontal derivative",
        shows="How steeply the field changes across the map. Strong, shallow bodies dominate.",
        choose="On noisy data, where it holds up best of all, and to check a balanced filter: a "
        "line with no gradient under it is suspect.",
        needs=AT_THE_POLE,
        formula="√(f_x² + f_y²)",
        citation=CORDELL_1985,
    ),
    _filter(
        "analyticsignal",
        "AS – Analytic signal amplitude",
        core.analytic_signal,
        Product("AS", "{}/m", AMPLITUDE, Edges.MAXIMA),
        position=1,
        is_main=True,
        tags="total gradient, ASA, remanence",
        shows="The length of the field's whole gradient. It peaks over the edges of wide bodies "
        "and over the middle of narrow ones.",
        choose="For magnetic data with remanence or at low latitude. Deep bodies are faint, and at "
        "low inclination so are the sides that run along the declination.",
        needs=ANY_INCLINATION,
        formula="√(f_x² + f_y² + f_z²)",
        citation="Roest, Verhoef and Pilkington (1992), Geophysics 57, 116–125.",
    ),
    _filter(
        "sas",
        "SAS – Second-order analytic signal",
        core.sas,
        Product("SAS", "{}/m^2", AMPLITUDE, Edges.MAXIMA),
        position=2,
        tags="enhanced analytic signal",
        shows="The analytic signal of the vertical derivative. Its crests are narrower than those "
        "of the analytic signal.",
        choose="To part shallow bodies that lie close together.",
        needs=ANY_INCLINATION + CLEAN,
        formula="√(f_xz² + f_yz² + f_zz²)",
        citation=HSU_1996,
    ),
    _filter(
        "tas",
        "TAS – Third-order analytic signal",
        core.tas,
        Product("TAS", "{}/m^3", AMPLITUDE, Edges.MAXIMA),
        position=3,
        tags="enhanced analytic signal",
        shows="The analytic signal of the second vertical derivative. It has the narrowest crests "
        "of the three, and all but hides deep bodies.",
        choose="For the shallowest edges in very clean data.",
        needs=ANY_INCLINATION + VERY_CLEAN,
        formula="√(f_xzz² + f_yzz² + f_zzz²)",
        citation=HSU_1996,
    ),
    _filter(
        "zeroorderas",
        "AS₀ – Zero-order analytic signal",
        core.zero_order_as,
        Product("Zero-order AS", "{}", AMPLITUDE, Edges.MAXIMA),
        position=26,
        tags="AS0, envelope, remanence",
        shows="The envelope of the anomaly. It takes no derivative, so it is broad and calm.",
        choose="To locate bodies in noisy magnetic data with remanence.",
        needs=ANY_INCLINATION,
        formula="√(f² + r_x(f)² + r_y(f)²), with f less its regional level." + RIESZ,
        citation=COOPER_2014,
    ),
)
