"""From a file of readings to a grid."""

from __future__ import annotations

from dataclasses import replace

from ...core.base import POSITIVE, Range
from ...core.gridding.points import METHODS
from ..framework import Declaration, Group, Text
from ..framework.parameters import (
    Attribute,
    Choice,
    Crs,
    FeatureOutput,
    Features,
    File,
    GridOutput,
    Number,
    Switch,
    Words,
)
from ..running.features import LAYER_UNITS
from ..running.one_grid import WHOLE_MEMORY
from ..workflows.gravity_anomaly import add_anomalies
from ..workflows.grid_points import grid_readings
from ..workflows.import_points import import_points

_MEMORY = replace(WHOLE_MEMORY, help="0 takes all that is free. A larger survey is refused.")
_DENSITIES = Range(500, 6000)  # from firn to ore. One in g/cm³ is refused.
_CRS = Crs(
    "CRS",
    "CRS",
    "The CRS of the file's coordinates. Without it, longitudes and latitudes are taken if the file "
    "has them.",
    optional=True,
)
PLACE_COLUMNS = tuple(
    Words(
        f"{axis}_COLUMN",
        f"Column of {label}",
        "Set it if the wrong one is taken: a name, or a number from 1.",
        optional=True,
    )
    for axis, label in (("X", "x or longitude"), ("Y", "y or latitude"))
)

DECLARATIONS = (
    Declaration(
        "importpoints",
        "Import points (Geosoft XYZ, ASEG-GDF2, text)",
        Group.GRIDDING,
        Text(
            shows="The readings of a survey as a layer of points, with every column of the file.",
            choose="For Geosoft XYZ with Line and Tie headers, for ASEG-GDF2, for the logs of "
            "instruments, and for Excel workbooks. The log names each damaged record by its line "
            "number, and warns wherever x and y are a guess.",
            needs="One point on each line of the file, which may be packed by gzip, bzip2 or xz. "
            "Keep an ASEG-GDF2 .dat with its .dfn and any .met, and choose the .dat or the .dfn.",
        ),
        (
            File("FILE", "File"),
            _CRS,
            *PLACE_COLUMNS,
            LAYER_UNITS,
            _MEMORY,
            FeatureOutput("OUTPUT", "Points", geometry="point"),
        ),
        import_points,
        (
            "Oasis montaj",
            "Geosoft",
            "XYZ",
            "ASEG",
            "GDF2",
            "DAT",
            "CSV",
            "Excel",
            "flight lines",
            "located",
        ),
    ),
    Declaration(
        "gravityanomaly",
        "Gravity anomaly at stations (free-air, Bouguer)",
        Group.GRIDDING,
        Text(
            shows="Your stations, with two more fields: free_air_mgal and bouguer_mgal.",
            choose="If your values are observed gravity, near 979,000 mGal. Then grid "
            "bouguer_mgal, since the other two follow the hills.",
            needs="Stations on land, with a CRS and their elevations. Their gravity must be free "
            "of tides and drift, and tied to a base station. Terrain is not corrected for.",
            formula="The free-air anomaly is gravity less the normal gravity of WGS 84 at the "
            "station's latitude and height h. The Bouguer anomaly is that less 2πGρh.",
            citation="Hinze and others (2005), Geophysics 70, J25–J32.",
        ),
        (
            Features("INPUT", "Stations", geometry="point"),
            Attribute("VALUE", "Field of the observed gravity (mGal)", numeric=True),
            Attribute("ELEVATION", "Field of the elevation (metres)", numeric=True),
            Number(
                "DENSITY",
                "Density (kg/m³)",
                "That of the rock between the stations and sea level.",
                default=2670,
                limits=_DENSITIES,
            ),
            _MEMORY,
            FeatureOutput("OUTPUT", "Stations with anomalies", geometry="point"),
        ),
        add_anomalies,
        ("Bouguer", "free-air", "reduction", "normal gravity", "latitude", "disturbance"),
    ),
    Declaration(
        "gridpoints",
        "Grid flight lines or stations",
        Group.GRIDDING,
        Text(
            shows="A grid of your readings that is smooth enough for edge filters. It follows the "
            "local strike, so that a dyke which crosses the lines at a slant stays in one piece.",
            choose="For the points of an airborne, drone or ground survey. It finds the lines, "
            "levels them, picks a cell size and projects degrees. It leaves out faulty readings, "
            "take-offs and tie lines, and the log says how many.",
            needs="A layer of points, or any file that “Import points” reads. The values must be "
            "corrected: magnetics with the daily variation taken out, or a gravity anomaly. "
            "Heights are not used.",
            formula="Kriging in overlapping patches. Each patch learns from its own points how "
            "smooth the field is, how noisy, and whether it has one strike, two or none.",
            citation="For minimum curvature, Briggs (1974), Geophysics 39, 39–48. Kriging "
            "along the local strike, and the screening and levelling, are this plugin's own.",
        ),
        (
            Features("INPUT", "Either a layer of points", optional=True, geometry="point"),
            Attribute("VALUE", "The layer's field of values", optional=True, numeric=True),
            Attribute(
                "LINE",
                "The layer's field of line numbers",
                "It is seldom needed, since the lines are found from the points' places.",
                optional=True,
                advanced=True,
            ),
            File(
                "FILE",
                "Or a file of readings",
                "It is read as “Import points” reads it, and far sooner than by way of a layer.",
                optional=True,
            ),
            replace(_CRS, label="The file's CRS"),
            Words(
                "COLUMN",
                "The file's column of values",
                "A name, or a number from 1. If it is unset, the log says which is taken.",
                optional=True,
            ),
            Words(
                "LINE_COLUMN",
                "The file's column of line numbers",
                "A name, or a number from 1. It is seldom needed.",
                optional=True,
                advanced=True,
            ),
            *(replace(column, advanced=True) for column in PLACE_COLUMNS),
            Number(
                "CELL",
                "Cell size (metres)",
                "Leave it unset for a quarter of the line spacing, or half the spacing of the "
                "denser stations.",
                optional=True,
                limits=POSITIVE,
            ),
            Choice(
                "METHOD",
                "Method",
                "Minimum curvature treats all directions alike, as most contractors' grids do.",
                choices=tuple(zip(("Follow the local strike", "Minimum curvature"), METHODS)),
            ),
            Switch(
                "LEVEL",
                "Level the lines",
                "Removes lag, heading error and steps between flights, if the lines show any.",
                default=True,
            ),
            Switch(
                "KEEP_ALL",
                "Grid spikes and tie lines too",
                "Tick it if one wild reading may be your target, such as a buried pipe. Every "
                "reading is then gridded as it is, with no levelling.",
                advanced=True,
            ),
            LAYER_UNITS,
            _MEMORY,
            GridOutput("OUTPUT", "Grid"),
            FeatureOutput(
                "MISFIT",
                "Misfit of each point",
                "Each point with its value minus the grid's, and the reason if it was left out.",
                optional=True,
                geometry="point",
            ),
        ),
        grid_readings,
        ("gridding", "interpolate", "minimum curvature", "kriging", "RANGRID", "drone", "XYZ"),
        numbers=(("CELL_SIZE", "Cell size (metres)"), ("SPACING", "Spacing (metres)")),
    ),
)
