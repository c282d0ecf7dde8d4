"""Algorithms of the gravity gradient tensor."""

from __future__ import annotations

import math
from dataclasses import replace

from ... import core
from ...core.base import POSITIVE
from ..display.colours import AMPLITUDE, DIVERGING, LOWS, ColourScale
from ..display.styles import Product
from ..framework import Declaration, Edges, Group, Text
from ..framework.parameters import Choice, GridOutput, option
from ..running.one_grid import ADVANCED, GRID, HEIGHT
from ..running.tensor_grids import component_products, tensor_filter
from ..workflows.tensor_from_gravity import write_tensor
from .phrases import BLAKELY_1995, CORDELL_1985

_ABEDI_2025 = (
    "Abedi (2025), Sigmoid derivative mapping of full tensor potential field gravity data for "
    "edge enhancement."
)
_COMPONENTS = (
    "The components of a gradiometer survey, on one grid and in one unit. Choose any one, and the "
    "others are found by their names. They are used as measured: nothing is differentiated again."
)

_PEDERSEN_1990 = "Pedersen and Rasmussen (1990), Geophysics 55, 1558–1566."


def _sigmoids(p: float) -> ColourScale:
    """From its value over a round body to its peak, but at least the top quarter of that peak."""
    peak, sigma = 1 / (4 * p), 1 / (1 + math.exp(-math.sqrt(2) / p))
    low = min(sigma * (1 - sigma) / p, 0.75 * peak)
    return replace(LOWS, fixed=(float(f"{low:.2g}"), float(f"{peak:.3g}")))


DECLARATIONS = (
    Declaration(
        "tensorfromgravity",
        "Tensor from a gravity grid",
        Group.TENSOR,
        Text(
            shows="The six components of the gravity gradient tensor in eötvös, with x east, y "
            "north and z down.",
            choose="To use the tensor algorithms on ordinary gravity. It adds no detail that the "
            "grid lacks.",
            needs="The downward component of gravity, on a roughly level surface.",
            formula="Gxz, Gyz and Gzz are the grid's derivatives. Gxx, Gxy and Gyy are its "
            "spectrum times −k_x²/|k|, −k_x·k_y/|k| and −k_y²/|k|.",
            citation=BLAKELY_1995,
        ),
        (
            *GRID,
            Choice(
                "GRAVITY_UNITS",
                "Units of the grid",
                choices=(
                    ("From the file, or else mGal", ""),
                    *((unit, unit) for unit in ("mGal", "µm/s² (gravity units)", "µGal", "m/s²")),
                ),
            ),
            HEIGHT,
            *ADVANCED,
            *(
                GridOutput(name, product.title, optional=True, by_default=True)
                for name, product in component_products().items()
            ),
        ),
        write_tensor,
        ("FTG", "gradiometry", "tensor", "Gzz"),
        Edges.NONE,
    ),
    tensor_filter(
        "directionalsignal",
        "Directional analytic signals",
        core.directional_signal,
        {
            f"OUTPUT_{axis.upper()}": Product(f"A{axis}", "{}", AMPLITUDE, Edges.MAXIMA)
            for axis in "xyz"
        },
        shows="The length of each row of the tensor. Ax peaks over edges that strike north, Ay "
        "over edges that strike east, and Az is the analytic signal of gravity.",
        choose="To sort the edges of a gradiometer survey by direction.",
        needs=_COMPONENTS,
        formula="Ax = √(Gxx² + Gxy² + Gxz²), and likewise Ay and Az.",
        citation="Beiki (2010), Geophysics 75, I59–I74.",
    ),
    tensor_filter(
        "tensorratio",
        "Ratio of the directional analytic signals",
        core.tensor_ratio,
        {"OUTPUT": Product("Tensor ratio", "1", AMPLITUDE, Edges.FLANKS)},
        shows="Bodies of either sign as highs, weak and strong alike. It peaks at √2 over the "
        "middle of a round body.",
        choose="To find compact bodies in a gradiometer survey.",
        needs=_COMPONENTS,
        formula="R = Az / √(Ax² + Ay²)",
        citation=_ABEDI_2025,
    ),
    tensor_filter(
        "sigmoidderivative",
        "Sigmoid derivative of the tensor ratio",
        core.sigmoid_derivative,
        {
            "OUTPUT": Product(
                "Sigmoid derivative", "1", _sigmoids(1), Edges.FLANKS, ("P", _sigmoids)
            )
        },
        option(
            core.sigmoid_derivative,
            "P",
            "P",
            "Usually 0.5 to 2. A smaller P gives more contrast, and moves nothing.",
            limits=POSITIVE,
        ),
        shows="Bodies as lows. It falls as the tensor ratio rises, so it is that map with the "
        "contrast changed.",
        choose="To find the centres of compact bodies in a noisy gradiometer survey.",
        needs=_COMPONENTS,
        formula="σ(1 − σ) / P, with σ = 1 / (1 + exp(−R / P)) and R the tensor ratio.",
        citation=_ABEDI_2025,
    ),
    tensor_filter(
        "tensorhorizontalgradient",
        "Horizontal gradient of the tensor",
        core.tensor_horizontal_gradient,
        {"OUTPUT": Product("Horizontal gradient", "{}", AMPLITUDE, Edges.MAXIMA)},
        shows="The total horizontal gradient of gravity, straight from the measurements.",
        choose="As the first edge map of a gradiometer survey.",
        needs=_COMPONENTS,
        formula="√(Gxz² + Gyz²)",
        citation=CORDELL_1985,
    ),
    tensor_filter(
        "tensorinvariants",
        "Tensor invariants",
        core.tensor_invariants,
        {
            "OUTPUT_I1": Product("I1", "({})^2", LOWS, Edges.FLANKS),
            "OUTPUT_I2": Product("I2", "({})^3", DIVERGING, Edges.FLANKS),
            "OUTPUT_RATIO": Product("Dimensionality", "1", AMPLITUDE, Edges.FLANKS),
        },
        shows="Three maps that no turn of the axes changes. I1 is low over any body, I2 has the "
        "sign of a compact body's contrast, and the ratio runs from 0 over a long body to 1 over a "
        "point.",
        choose="To tell compact bodies from dykes and faults.",
        needs=_COMPONENTS,
        formula="I1 = GxxGyy + GyyGzz + GxxGzz − Gxy² − Gyz² − Gxz²; I2 is the determinant; the "
        "ratio is −(I2 / 2)² / (I1 / 3)³.",
        citation=_PEDERSEN_1990,
    ),
    tensor_filter(
        "tensoreigenvalues",
        "Tensor eigenvalues",
        core.tensor_eigenvalues,
        {
            f"OUTPUT_{number}": Product(f"Eigenvalue {number}", "{}", colours, Edges.FLANKS)
            for number, colours in enumerate((AMPLITUDE, DIVERGING, LOWS), 1)
        },
        shows="The tensor's eigenvalues, largest first. The first is high over dense bodies and "
        "the third low over light ones; the second is zero over a long body.",
        choose="To outline dense and light bodies on separate maps.",
        needs=_COMPONENTS,
        formula="The roots λ1 ≥ λ2 ≥ λ3 of det(G − λ) = 0.",
        citation=_PEDERSEN_1990,
    ),
)
