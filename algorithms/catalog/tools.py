"""Algorithms that help to choose a filter and its height."""

from __future__ import annotations

from ...core.base import DECLINATION, INCLINATION, NOT_NEGATIVE, POSITIVE, Range
from ...core.forward.paper_models import PRESETS
from ..framework import Declaration, Group, Text
from ..framework.parameters import (
    Choice,
    Crs,
    Extent,
    FeatureOutput,
    Features,
    GridOutput,
    Number,
    PageOutput,
    Table,
)
from ..running.one_grid import COORDINATE_UNITS, GRID, WHOLE_MEMORY
from ..running.tensor_grids import component_products
from ..workflows.prism_model import PRISM_COLUMNS, model_prisms
from ..workflows.spectrum import HOW_TO_READ, report_spectrum
from .phrases import BLAKELY_1995

NOISE_KIND = Choice(
    "NOISE_KIND",
    "Kind of noise",
    "The percentage is a Gaussian's standard deviation, or a uniform one's whole spread.",
    advanced=True,
    choices=(("Gaussian", "gaussian"), ("Uniform", "uniform")),
)


def _for_polygons(name: str, label: str) -> Number:
    hint = f"For polygons with no value in a field called “{name.lower()}”."
    return Number(name, label, hint, optional=True)


DECLARATIONS = (
    Declaration(
        "prismmodel",
        "Forward model of prisms",
        Group.TOOLS,
        Text(
            shows="The gravity (mGal), gravity tensor (eötvös) or total magnetic field (nT) of "
            "vertical prisms, and their true outlines.",
            choose="To see how a filter draws bodies like yours, at your depth and noise, before "
            "you trust it.",
            needs="One of a preset, a table, or a layer of rectangles. Depths are metres, positive "
            "down. The contrast is density in kg/m³, or magnetization in A/m along the field.",
            formula="The closed form of the right rectangular prism; x east, y north, z down.",
            citation="Nagy, Papp and Benedek (2000), Journal of Geodesy 74, 552–560.",
        ),
        (
            Choice(
                "PRESET",
                "Preset",
                "A paper's model, with its own field and grid. The log says what the paper "
                "leaves out.",
                choices=(
                    ("None: my own prisms", ""),
                    *((p.name, key) for key, p in PRESETS.items()),
                ),
            ),
            Table(
                "PRISMS",
                "Table of prisms",
                "x and y are the centre, in the CRS. The length runs along the strike, which is "
                "degrees clockwise from north.",
                optional=True,
                columns=PRISM_COLUMNS,
            ),
            Features("POLYGONS", "Rectangles", optional=True, geometry="polygon"),
            _for_polygons("TOP", "Depth of the top (metres)"),
            _for_polygons("BOTTOM", "Depth of the bottom (metres)"),
            _for_polygons("CONTRAST", "Contrast (kg/m³ or A/m)"),
            Choice(
                "FIELD",
                "Field of my own prisms",
                choices=(
                    ("Gravity and its tensor", "gravity"),
                    ("Total magnetic field", "magnetic"),
                ),
            ),
            Number(
                "INCLINATION",
                "Inclination (degrees)",
                "Leave it unset for the preset's, or else 90.",
                optional=True,
                limits=INCLINATION,
            ),
            Number("DECLINATION", "Declination (degrees)", optional=True, limits=DECLINATION),
            Number("NOISE", "Noise (% of the peak)", default=0.0, limits=NOT_NEGATIVE),
            NOISE_KIND,
            Number(
                "SEED", "Seed of the noise", default=0, advanced=True, limits=Range(0), whole=True
            ),
            Extent("EXTENT", "Extent", optional=True, advanced=True),
            Number(
                "CELL_SIZE", "Cell size (metres)", optional=True, advanced=True, limits=POSITIVE
            ),
            Number("HEIGHT", "Survey height (metres)", default=0.0, advanced=True),
            Crs("CRS", "CRS of the table", optional=True, advanced=True),
            GridOutput("OUTPUT", "Anomaly"),
            FeatureOutput(
                "OUTLINES", "Outlines", optional=True, by_default=True, geometry="polygon"
            ),
            *(
                GridOutput(name, product.title, optional=True)
                for name, product in component_products().items()
            ),
            FeatureOutput(
                "PROFILE",
                "Line of a profile",
                "It runs across the grid through the first prism and the last.",
                optional=True,
                geometry="line",
            ),
        ),
        model_prisms,
        ("synthetic", "forward model", "test", "block"),
    ),
    Declaration(
        "radialspectrum",
        "Radially averaged power spectrum",
        Group.PREPARATION,
        Text(
            shows="How the field's power falls from long wavelengths to short ones, as a plot and "
            f"a table. {HOW_TO_READ}",
            choose="To choose a continuation height or the limits of a band-pass. The log suggests "
            "a height if it finds a floor of noise.",
            needs="Gravity or magnetic data.",
            formula="The mean of |F|² in rings of |k|, as a density in the field's unit squared "
            "times m². The table's wavelength is in metres, and height_m damps it to exp(−2).",
            citation=BLAKELY_1995,
        ),
        (
            *GRID,
            COORDINATE_UNITS,
            WHOLE_MEMORY,
            FeatureOutput("OUTPUT", "Table"),
            PageOutput("REPORT", "Plot", optional=True, by_default=True),
        ),
        report_spectrum,
        ("RAPS", "FFT", "depth", "noise", "height"),
    ),
)
