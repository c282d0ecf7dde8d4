"""The algorithms with which a user checks a map, and prints it again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ..framework import Declaration, Group, Text
from ..framework.parameters import (
    Choices,
    FeatureOutput,
    Features,
    GridInput,
    PageOutput,
    PictureOutput,
)
from ..running import field_direction
from ..running.one_grid import COORDINATE_UNITS, GRID, HEIGHT, WHOLE_MEMORY, OneGrid
from ..workflows.print_sheet import print_sheet
from ..workflows.profile import write_profiles
from .interpretation import TITLE, UNITS, filter_choices
from .phrases import BLAKELY_1995


def _depths(where: str) -> Features:
    hint = f"Points with a field depth_m, such as Euler's solutions or fitted sources. {where}"
    return Features("DEPTHS", "Depths", hint, optional=True, geometry="point")


def declare_profile(
    declarations: Mapping[str, Declaration], filters: Mapping[str, OneGrid]
) -> Declaration:
    return Declaration(
        "profile",
        "Profiles, with depth and dip",
        Group.DEPTHS,
        Text(
            shows="The field and any filters along your lines, as points and as a figure. It fits "
            "a contact, a dyke or a wider body to the main anomaly of each profile, and gives its "
            "depth and dip with their errors. What the data do not fix is left empty.",
            choose="To check an edge before you rely on it. Draw each line across the anomaly, "
            "well into the ground on both sides. To try profiles by hand, choose Raster ▸ "
            "Potential Field Edges ▸ Check lines on profiles.",
            needs="Gravity or magnetic data that have not been smoothed or continued. A total "
            "field is fitted as it is, and its filters are taken at the pole. The dip of a "
            "magnetic source assumes induced magnetization.",
            formula="The closed form of a body that goes on far along its strike, on a sloping "
            "background. The strike is measured on the grid, so a line may cross it at a slant. "
            "depth_m is from the observation surface to the top. dip_deg runs from 0 to 180, down "
            "from the direction of the profile, so 90 is upright.",
            citation=BLAKELY_1995,
        ),
        (
            *GRID,
            field_direction.FIELD_TYPE,
            field_direction.FIELD_DIRECTION[0],
            Features(
                "LINES",
                "Lines of the profiles",
                "They may be in any CRS. Each is followed from its first vertex.",
                geometry="line",
            ),
            Choices(
                "FILTERS",
                "Filters",
                "Each gets a column and a panel, with its default settings.",
                default=None,
                optional=True,
                choices=filter_choices(declarations, filters),
            ),
            replace(
                HEIGHT,
                label="Continue the filters upward (metres)",
                help="Calms their noise. The values and the fits are those of the grid itself.",
                advanced=True,
            ),
            Features(
                "MAPPED_LINES",
                "Mapped lines",
                "The figure marks where they cross, with any kind and depth that they have.",
                optional=True,
                geometry="line",
            ),
            Features(
                "OUTLINES", "Outlines", "Known bodies, marked where they cross.", optional=True
            ),
            _depths("The figure shows those within three cells of the profile."),
            *(replace(angle, advanced=True) for angle in field_direction.FIELD_DIRECTION[1:]),
            COORDINATE_UNITS,
            replace(
                WHOLE_MEMORY, help="Only the filters need the whole grid. 0 takes all that is free."
            ),
            FeatureOutput("OUTPUT", "Samples", geometry="point"),
            FeatureOutput(
                "FITS", "Fitted sources", optional=True, by_default=True, geometry="point"
            ),
            PictureOutput(
                "FIGURE", "Figure", optional=True, by_default=True, formats=("png", "pdf", "svg")
            ),
        ),
        partial(write_profiles, filters),
        ("section", "transect", "traverse", "model", "fit", "dip", "dyke", "dike", "contact"),
    )


def declare_sheet(filters: Mapping[str, OneGrid]) -> Declaration:
    return Declaration(
        "mapsheet",
        "Map sheet from any lines",
        Group.INTERPRETATION,
        Text(
            shows="A map sheet of your lines over the grid in shaded colour, with a legend and a "
            "rose diagram of those lines. Its note says which were drawn automatically, and which "
            "you checked or added. Lines that you rejected are left out.",
            choose="To print the map again after you have corrected it, or to print traced lines, "
            "worms or someone else's lines. If all the layers are in the project, the sheet also "
            "goes to Project ▸ Layouts.",
            needs="Any grid, and a layer of lines in any CRS. Lines whose field “kind” says "
            "contact, dyke or fault are drawn as such. One whose field “verdict” says rejected is "
            "left out.",
        ),
        (
            *GRID,
            Features("LINES", "Lines", geometry="line"),
            TITLE,
            Features("BODIES", "Bodies", optional=True, geometry="polygon"),
            _depths("They are coloured by depth."),
            GridInput("EDGE_FILTER", "Edge filter", "It is shown in a small map.", optional=True),
            replace(UNITS, help="Such as nT or mGal. Leave it empty to take the file's own unit."),
            COORDINATE_UNITS,
            PictureOutput("SHEET", "Map sheet"),
            PageOutput("REPORT", "Report", optional=True),
        ),
        partial(print_sheet, filters),
        ("print", "layout", "PDF", "figure", "rose diagram", "lineament"),
    )
