"""The steps that come before an edge filter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ... import core
from ...core.base import POSITIVE
from ...core.prepare.transforms import DIRECTIONS
from ...core.prepare.trend import TREND_ORDER
from ..display.colours import DIVERGING, FIELD
from ..display.styles import Product
from ..framework import Declaration, Edges, Group, Job, Stage, Text
from ..framework.parameters import Choice, Crs, File, GridOutput, Number, Parameter, Words, option
from ..running.cleaning_first import CLEAN
from ..running.field_direction import FIELD_DIRECTION, FIELD_TYPE, VARY
from ..running.one_grid import ADVANCED, COORDINATE_UNITS, GRID, HEIGHT, WHOLE_MEMORY, OneGrid
from ..workflows.depths import continue_downward
from ..workflows.import_grid import import_grid
from ..workflows.remove_trend import subtract_trend
from .gridding import PLACE_COLUMNS
from .phrases import BLAKELY_1995

_ANY_FIELD = "Gravity or magnetic data, measured on a roughly level surface."
_TOTAL_FIELD = (
    "The total-field anomaly, not yet reduced, and the survey's date or the field's direction."
)
_pole_option = partial(option, core.reduce_to_pole, advanced=True)
_TO_POLE = (
    *FIELD_DIRECTION,
    _pole_option(
        "MAGNETIZATION_INCLINATION",
        "Inclination of the magnetization (degrees)",
        "Set this and its declination only for a known remanence.",
    ),
    _pole_option("MAGNETIZATION_DECLINATION", "Declination of the magnetization (degrees)", ""),
    _pole_option(
        "AMPLITUDE_INCLINATION",
        "Amplitude inclination (degrees)",
        "Bounds the gain near the equator. Raise it against streaks; 0 is the plain reduction.",
    ),
)


def _step(
    id: str, name: str, run: Callable[[Job], None], *options: Parameter, tags: str, **text: str
) -> Declaration:
    advanced = (CLEAN, *ADVANCED) if isinstance(run, OneGrid) else (COORDINATE_UNITS,)
    parameters = (*GRID, *options, *advanced, GridOutput("OUTPUT", "Result"))
    words, about = tuple(tags.split(", ")), Text(**text)
    step = Declaration(id, name, Group.PREPARATION, about, parameters, run, words, Edges.NONE)
    # The derivative is the first filter that most people look for.
    return replace(step, placed_in=Stage.FILTER) if isinstance(run, _Derivative) else step


def _field(title: str) -> Product:
    return Product(title, "{}", FIELD, Edges.NONE)


class _Derivative(OneGrid):
    def product_for(self, values: Mapping[str, Any]) -> Product:
        order = values["ORDER"]
        way = values["DIRECTION"] if values["AZIMUTH"] is None else f"along {values['AZIMUTH']:g}°"
        title = f"{self.product.title} {way}"
        if order == 1:
            return replace(self.product, title=title)
        return replace(self.product, title=f"{title}, order {order:g}", units=f"{{}}/m^{order:g}")


DECLARATIONS = (
    Declaration(
        "importgrid",
        "Import a grid (Geosoft GRD, XYZ text)",
        Group.GRIDDING,
        Text(
            shows="A grid that QGIS cannot open, as one that it can. Nothing is resampled.",
            choose="For a Geosoft .grd, for a grid saved as x, y, z text, and for a GXF, ZMAP+, "
            "ER Mapper, MapInfo, GMT 3 or gzipped grid that QGIS misplaces or cannot open. The "
            "kind of file is told from its content. You can also drop a Geosoft grid on QGIS, or "
            "give the path of any such file straight to another algorithm.",
            needs="Keep a Geosoft grid's .xml or .gi beside it, which has the CRS. Text must "
            "hold the nodes of a regular grid, in any order; scattered points need gridding first.",
        ),
        (
            File("FILE", "File"),
            Crs("CRS", "CRS", "It replaces the file's own. Text has none.", optional=True),
            Words(
                "COLUMN",
                "Column of the values",
                "For text with over three columns: a name, or a number from 1.",
                optional=True,
            ),
            *(
                replace(
                    one, help="For text, if the wrong one is taken: a name, or a number from 1."
                )
                for one in PLACE_COLUMNS
            ),
            WHOLE_MEMORY,
            GridOutput("OUTPUT", "Grid"),
        ),
        import_grid,
        ("Oasis montaj", "Geosoft", "GRD", "XYZ", "CSV", "GXF", "ZMAP", "convert"),
    ),
    _step(
        "upwardcontinuation",
        "Upward continuation",
        OneGrid(core.upward_continuation, _field("Continued")),
        replace(HEIGHT, label="Height (metres)"),
        tags="smooth, noise, regional, UC",
        shows="The field as it would have been measured higher up. Noise and shallow sources fade "
        "first.",
        choose="To calm noise before a filter, or to see deeper structure. Every edge filter can "
        "also do this itself.",
        needs=_ANY_FIELD,
        formula="The spectrum times exp(−|k|·h).",
        citation=BLAKELY_1995,
    ),
    Declaration(
        "downwardcontinuation",
        "Downward continuation",
        Group.PREPARATION,
        Text(
            shows="The field as it would have been measured lower down, where neighbouring "
            "anomalies stand apart. Wavelengths that are mostly noise are damped.",
            choose="To sharpen a survey that was flown high or that lies over deep cover. A depth "
            "that would reach the sources is refused, and the message says how deep you can go.",
            needs=_ANY_FIELD + " Microlevel it first, since stripes grow as fast as geology.",
            formula="The spectrum times exp(|k|·d) and a Wiener filter, which is fitted to the "
            "grid's own spectrum and noise.",
            citation=f"{BLAKELY_1995} The limit on the depth is this plugin's own.",
        ),
        (
            *GRID,
            replace(
                FIELD_TYPE,
                help="Gravity is smoother than a magnetic field from the same depth, so this sets "
                "how deep you can go.",
            ),
            Number(
                "DEPTH",
                "Depth (metres)",
                "Below the observation surface. Leave it unset for half of what the data can bear.",
                optional=True,
                limits=POSITIVE,
            ),
            Number(
                "NOISE",
                "Noise (in the grid's unit)",
                "Its standard deviation. Leave it unset to have it measured, or raise it for a "
                "smoother map.",
                optional=True,
                advanced=True,
                limits=POSITIVE,
            ),
            *ADVANCED,
            GridOutput("OUTPUT", "Result"),
        ),
        continue_downward,
        ("DC", "sharpen", "Wiener", "regularized", "depth"),
        Edges.NONE,
        (("DEEPEST", "Greatest depth that the data can bear (metres)"),),
    ),
    _step(
        "reducetopole",
        "RTP – Reduce to the pole",
        OneGrid(core.reduce_to_pole, _field("Pole"), reduces_to_pole=True),
        *_TO_POLE,
        VARY,
        tags="RTP, reduction to pole, TMI",
        shows="The magnetic anomaly as it would be under a vertical field, centred over its "
        "sources.",
        choose="Before any edge filter of magnetic data, except the analytic signal family. "
        "Tick “Clean the grid first”, since the reduction turns noise into streaks along the "
        "declination, most of all under about 20° of inclination.",
        needs=_TOTAL_FIELD,
        formula="The spectrum times (sin I − i·cos I·c)² / ((sin² Ia + cos² Ia·c²)(sin² I + cos² "
        "I·c²)), where c = cos(D − θ), θ is the azimuth of the wavenumber and Ia is the larger of "
        "|I| and the amplitude inclination.",
        citation="Baranov and Naudy (1964), Geophysics 29, 67–79. The amplitude inclination "
        "is from MacLeod, Jones and Dai (1993), Exploration Geophysics 24, 679–688.",
    ),
    _step(
        "reducetoequator",
        "RTE – Reduce to the equator",
        OneGrid(core.reduce_to_equator, _field("Equator")),
        *FIELD_DIRECTION,
        tags="RTE, reduction to equator, low latitude",
        shows="The magnetic anomaly as it would be under a level field of the same declination. "
        "Bodies are lows, centred over their sources.",
        choose="At low latitude, where the pole reduction streaks. It is stable, but edges that "
        "strike along the declination stay unseen.",
        needs=_TOTAL_FIELD,
        formula="The spectrum times −c² / (sin I + i·cos I·c)², where c = cos(D − θ) and θ is the "
        "azimuth of the wavenumber.",
        citation=BLAKELY_1995,
    ),
    _step(
        "pseudogravity",
        "Pseudogravity",
        OneGrid(
            core.pseudogravity,
            Product("Pseudogravity", "mGal", FIELD, Edges.NONE),
            reduces_to_pole=True,
        ),
        *_TO_POLE,
        option(
            core.pseudogravity,
            "DENSITY_RATIO",
            "Density over magnetization (kg/m³ per A/m)",
            "It only scales the result.",
        ),
        tags="Poisson, magnetic potential",
        shows="The gravity that the magnetic bodies would have, were their density in step with "
        "their magnetization. Its zero level is arbitrary.",
        choose="To compare magnetics with gravity, or to bring out deep and large bodies.",
        needs=_TOTAL_FIELD + " It must be in nT.",
        formula="Poisson's relation: the pole reduction, divided by |k|, times G·ratio / (μ₀/4π).",
        citation=BLAKELY_1995,
    ),
    _step(
        "verticalintegral",
        "Vertical integral",
        OneGrid(core.vertical_integral, Product("Integral", "{}*m", FIELD, Edges.NONE)),
        tags="VI, integrate",
        shows="The field whose downward derivative is this one. Its zero level is arbitrary.",
        choose="To bring out deep sources, or to turn a vertical gradient back into a field.",
        needs=_ANY_FIELD + " Anomalies that the border cuts bias the long wavelengths.",
        formula="The spectrum divided by |k|.",
        citation=BLAKELY_1995,
    ),
    _step(
        "derivative",
        "Vertical derivative (1VD, 2VD), or a horizontal one",
        _Derivative(core.derivative, Product("Derivative", "{}/m", DIVERGING, Edges.NONE)),
        Choice(
            "DIRECTION",
            "Direction",
            default=2,
            choices=tuple((direction.title(), direction) for direction in DIRECTIONS),
        ),
        option(
            core.derivative,
            "ORDER",
            "Order",
            "Usually 1 or 2; each order adds noise. Downward it may be a fraction, such as 0.5.",
        ),
        option(
            core.derivative,
            "AZIMUTH",
            "Horizontal azimuth, in place of the direction (degrees)",
            "Clockwise from grid north. It brings out what strikes at right angles to it.",
        ),
        tags="1VD, 2VD, FVD, first vertical derivative, second, gradient",
        shows="How fast the field changes eastward, northward, downward or along any "
        "horizontal azimuth, per metre.",
        choose="The downward one sharpens shallow sources and is positive over them. A horizontal "
        "one brings out what strikes across it.",
        needs=_ANY_FIELD,
        formula="Eighth-order finite differences east and north. Downward, the spectrum times |k|, "
        "and Laplace's equation for each further two orders.",
        citation=BLAKELY_1995,
    ),
    _step(
        "removetrend",
        "Remove a regional trend",
        subtract_trend,
        option(
            core.remove_trend,
            "ORDER",
            "Order of the polynomial",
            "0 removes the mean and 1 a plane. Above 2 or 3 it starts to remove the anomalies.",
            limits=TREND_ORDER,
            whole=True,
        ),
        tags="detrend, residual, polynomial",
        shows="What is left when the best-fitting polynomial surface is taken away.",
        choose="Before a filter of gravity data, where a regional slope would outweigh the "
        "gradients of weak bodies.",
        needs="Any grid. Only its measured cells are fitted.",
        formula="f − Σ a_ij·x^i·y^j over i + j ≤ order, by least squares.",
        citation=BLAKELY_1995,
    ),
    _step(
        "bandpass",
        "Band-pass filter",
        OneGrid(core.band_pass, _field("Band-pass")),
        option(
            core.band_pass,
            "MIN_WAVELENGTH",
            "Shortest wavelength kept (metres)",
            "Twice the line spacing removes most gridding noise. Leave it unset for a high-pass.",
        ),
        option(
            core.band_pass,
            "MAX_WAVELENGTH",
            "Longest wavelength kept (metres)",
            "Keep it under half the survey's width. Leave it unset for a low-pass.",
        ),
        tags="low-pass, high-pass, Butterworth, wavelength",
        shows="The part of the field between two wavelengths.",
        choose="To remove noise, the regional field, or both.",
        needs="Any grid.",
        formula="The spectrum times a Butterworth roll-off at each limit, 1 / (1 + (k / k₀)⁸) or "
        "one less that. Half the amplitude passes at the limit.",
        citation=BLAKELY_1995,
    ),
)
