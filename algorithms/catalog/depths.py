"""The algorithms that tell how deep the sources are."""

from __future__ import annotations

from dataclasses import replace

from ... import core
from ...core.base import NOT_NEGATIVE, POSITIVE, SHARE
from ...core.depths.euler import INDEX, WINDOW
from ..framework import Declaration, Group, Text
from ..framework.parameters import FeatureOutput, Numbers, option
from ..running.field_direction import FIELD_DIRECTION, FIELD_TYPE
from ..running.one_grid import ADVANCED, GRID, HEIGHT
from ..workflows.depths import write_euler, write_tilt_depths, write_worms

_NEEDS_A_DATE = (
    "Gravity or magnetic data, microlevelled if they are striped. A total field is reduced to the "
    "pole first."
)
_BELOW_THE_SENSOR = " Depths count from the sensor, so subtract its height above the ground."

DECLARATIONS = (
    Declaration(
        "euler",
        "Euler deconvolution (automatic depths)",
        Group.DEPTHS,
        Text(
            shows="Points on contacts, dykes and compact bodies, each with a depth, its "
            "uncertainty and a structural index. The depth is that of the top, or of the centre "
            "of a compact body. In gravity, a fault step of limited thickness may be read as a "
            "dyke, and its depth then lies between the step's top and its bottom."
            + _BELOW_THE_SENSOR,
            choose="For depths with nothing to tune. It picks its windows, estimates the index, "
            "and keeps only the solutions that fit one simple source. So it is silent where "
            "sources crowd together. Set both the index and the window for the classic method.",
            needs="Gravity or magnetic data as they were delivered. A total field needs no "
            "reduction and no date, and remanence does no harm.",
            formula="(x − x₀)·f_x + (y − y₀)·f_y + (z − z₀)·f_z = −N·(f − b). By default it is "
            "solved for the downward and cross-strike slopes, on the crests of their analytic "
            "signal, at a series of scales.",
            citation="Reid, Allsop, Granser, Millett and Somerton (1990), Geophysics 55, 80–91. "
            "Solving on derivatives with a free index follows Hsu (2002), Geophysical "
            "Prospecting 50, 15–25. The series of scales and the tests of a solution are this "
            "plugin's own.",
        ),
        (
            *GRID,
            FIELD_TYPE,
            option(
                core.euler_depths,
                "INDEX",
                "Structural index",
                "Leave it unset to have it estimated. In magnetics it is 0 for a contact, 1 for a "
                "dyke or sill, 2 for a pipe and 3 for a compact body. In gravity each is 1 less.",
                limits=INDEX,
                advanced=True,
            ),
            option(
                core.euler_depths,
                "WINDOW",
                "Window (cells)",
                "For the classic moving window, which also needs an index. Make it at least twice "
                "as wide as the sources are deep.",
                limits=WINDOW,
                whole=True,
                advanced=True,
            ),
            option(
                core.euler_depths,
                "TOLERANCE",
                "Largest uncertainty (% of the depth)",
                "Lower it to keep only the surest depths. Few are surer than 5 %.",
                limits=POSITIVE,
                advanced=True,
            ),
            replace(
                HEIGHT,
                help="It calms noise for the classic method. The default method picks its own "
                "heights, from this one up. Depths still count from the sensor.",
                advanced=True,
            ),
            *ADVANCED,
            FeatureOutput("OUTPUT", "Euler depths", geometry="point"),
        ),
        write_euler,
        ("depth", "structural index", "located Euler", "basement", "cover"),
    ),
    Declaration(
        "tiltdepth",
        "Tilt-depth",
        Group.DEPTHS,
        Text(
            shows="Points along the tilt's zero contour, each with the depth of a vertical contact "
            "that would give the tilt its width there. Where the tilt does not look like that of "
            "such a contact, the depth is empty and the status says why." + _BELOW_THE_SENSOR,
            choose="For the depth of large, steep blocks, such as a faulted basement under "
            "sediments. It reads too shallow over thin or narrow bodies.",
            needs=_NEEDS_A_DATE,
            formula="Over a vertical contact at the pole, tilt = atan(x / depth). So the depth is "
            "half the distance from −45° to +45°. Gravity is differentiated downward first.",
            citation="Salem, Williams, Fairhead, Ravat and Smith (2007), The Leading Edge 26, "
            "1502–1505. The tests of where the method holds are this plugin's own.",
        ),
        (
            *GRID,
            FIELD_TYPE,
            *FIELD_DIRECTION,
            replace(
                HEIGHT,
                help="Leave it at 0 for a height that suits the noise. Depths still count from "
                "the sensor.",
                advanced=True,
            ),
            *ADVANCED,
            FeatureOutput("OUTPUT", "Tilt-depths", geometry="point"),
        ),
        write_tilt_depths,
        ("depth", "tilt angle", "basement", "cover"),
    ),
    Declaration(
        "worms",
        "Worms (multiscale edges)",
        Group.DEPTHS,
        Text(
            shows="The crests of the horizontal gradient at a series of heights, as 3D lines that "
            "are coloured by height. An edge that lasts to a great height belongs to a large or "
            "deep body.",
            choose="To tell major structures from minor ones. Over one lone contact, the worms "
            "move down its dip as the height grows. But their lean is not the angle of dip, and "
            "the worms of any narrow body move outward even if its sides are vertical. Every "
            "neighbour pulls them too. A worm's height is not a depth.",
            needs=_NEEDS_A_DATE,
            formula="The crests of √(f_x² + f_y²), with the spectrum times exp(−|k|·h) for each "
            "height h. Crests that noise could make are left out.",
            citation="Hornby, Boschetti and Horowitz (1999), Geophysical Journal International "
            "137, 175–196.",
        ),
        (
            *GRID,
            FIELD_TYPE,
            *FIELD_DIRECTION,
            Numbers(
                "HEIGHTS",
                "Heights (metres)",
                "Such as 100, 200, 500. Leave it unset for up to eight heights, from one cell to "
                "a fifteenth of the grid's width.",
                optional=True,
                limits=NOT_NEGATIVE,
            ),
            option(
                core.worms,
                "MIN_STRENGTH",
                "Least strength",
                "A line's gradient as a share of that of the strong lines at its height.",
                limits=SHARE,
                advanced=True,
            ),
            *ADVANCED,
            FeatureOutput("OUTPUT", "Worms", geometry="line"),
        ),
        write_worms,
        ("multiscale", "wavelet", "maxspots", "upward continuation", "3D", "lineament"),
    ),
)
