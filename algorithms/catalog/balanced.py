"""Filters that balance an amplitude against its surroundings or its Riesz transforms."""

from functools import partial

from ... import core
from ..display.colours import ANGLES, RIGHT_ANGLE, crests
from ..display.styles import Product
from ..framework import Edges, Group
from ..framework.parameters import Usual, option
from ..running.one_grid import edge_filter
from .phrases import ANY_INCLINATION, AT_THE_POLE, COOPER_2014, NOTATION, RIESZ

_WINDOW = option(
    core.nstd,
    "WINDOW",
    "Window (cells)",
    "An odd number. A wider window is calmer, and hides weak edges near strong ones.",
    whole=True,
    usual=Usual(3, 25, step=2),
)

_filter = partial(edge_filter, Group.BALANCED)

DECLARATIONS = (
    _filter(
        "nstd",
        "NSTD – Normalized standard deviation",
        core.nstd,
        Product("NSTD", "1", crests(0.4, 0.7), Edges.MAXIMA),
        _WINDOW,
        position=23,
        tags="normalised statistics",
        shows="Where the vertical derivative varies more than the horizontal ones, from 0 to 1.",
        choose="To bring out texture in smooth parts of a survey.",
        needs=AT_THE_POLE,
        formula="s(f_z) / (s(f_x) + s(f_y) + s(f_z)), with s the standard deviation in a window.",
        citation="Cooper and Cowan (2008), Geophysics 73, H1–H4.",
    ),
    _filter(
        "nthd",
        "NTHD – Normalized total horizontal derivative",
        core.nthd,
        Product("NTHD", "1", crests(0.7, 1), Edges.MAXIMA),
        _WINDOW,
        position=24,
        tags="normalised THG",
        shows="The horizontal gradient as a share of the largest one nearby, from 0 to 1.",
        choose="For a balanced map with no vertical derivative. Smooth slopes also come out high.",
        needs=AT_THE_POLE,
        formula="THG over its maximum in a window.",
        citation="Ma and Li (2012), Computers & Geosciences 41, 83–87.",
    ),
    _filter(
        "balancedas",
        "Balanced analytic signal",
        core.balanced_as,
        Product("Balanced AS", "1", crests(0.4, 1), Edges.MAXIMA),
        option(
            core.balanced_as,
            "K",
            "k (field units per metre)",
            "Where the analytic signal is weaker than k, the map fades. 0 balances fully.",
            usual=Usual(0.03, 30, cells=-1, of_field=True),
        ),
        position=25,
        tags="Hilbert, remanence",
        shows="The analytic signal on a scale of 0 to 1, with weak crests raised.",
        choose="For magnetic data with remanence, when the logistic filters are too noisy.",
        needs=ANY_INCLINATION,
        formula="AS / (k + √(AS² + r_x(AS)² + r_y(AS)²))." + RIESZ,
        citation="Cooper (2009), Geophysics 74, L17–L20.",
    ),
    _filter(
        "tiltofzeroorderas",
        "Tilt of the zero-order analytic signal",
        core.tilt_of_zero_order_as,
        Product("Tilt of zero-order AS", "rad", crests(0, RIGHT_ANGLE), Edges.MAXIMA),
        position=27,
        tags="AS0, remanence",
        shows="The crests of the zero-order analytic signal, all raised to the same height.",
        choose="In place of the tilt of the analytic signal, on noisy data. It is less sharp.",
        needs=ANY_INCLINATION,
        formula="atan(V(AS₀) / H(AS₀))." + NOTATION,
        citation=COOPER_2014,
    ),
    _filter(
        "monogenicphase",
        "Monogenic phase",
        core.monogenic_phase,
        Product("Monogenic phase", "rad", ANGLES, Edges.ZERO),
        option(
            core.monogenic_phase,
            "SCALE",
            "h (metres)",
            "Leave it unset for the cell size. A larger h shows deeper structure.",
            usual=Usual(0.5, 30, cells=1),
        ),
        position=28,
        tags="Poisson scale space, Riesz",
        shows="An angle that jumps from +90° to −90° across an edge, whatever its strength.",
        choose="For the tilt's zero contour as a hard step, with some smoothing built in.",
        needs=AT_THE_POLE,
        formula="atan(√(r_x(b)² + r_y(b)²) / b), with b the field continued to 0.9·h less that "
        "continued to h." + RIESZ,
        citation="Hidalgo-Gato and Barbosa (2017), Geophysics 82(3), 9–14.",
    ),
)
