"""The algorithms that draw lines."""

from __future__ import annotations

from ...core.base.checks import NOT_NEGATIVE, Range
from ...core.interpret.contacts import SENSITIVITY
from ..framework.declaration import Declaration, Group, Text
from ..framework.parameters import Choice, FeatureOutput, GridOutput, Number, PageOutput
from ..running import field_direction
from ..running.one_grid import COORDINATE_UNITS, GRID, WHOLE_MEMORY
from ..workflows.lines import FIELD_TYPES, FOLLOWED, SHORTEST, map_edges, trace_edges
from .phrases import HSU_1996

DECLARATIONS = (
    Declaration(
        "mapedges",
        "Map contacts (automatic)",
        Group.INTERPRETATION,
        Text(
            shows="Faults and contacts as lines, each with a confidence, a strike, a length and a "
            "depth. It measures the noise, picks its own heights and keeps what several filters "
            "agree on; the log says what it chose.",
            choose="For a first interpretation with nothing to tune. Confidence is the chance of "
            "lying within two cells of a true edge, as measured on synthetic prisms; a levelling "
            "error can also score high.",
            needs="Gravity or magnetic data, not smoothed. A total field also needs the survey's "
            "date, or the field's direction.",
            formula="depth_m = 2·SAS / TAS on the line, and for gravity the same of its vertical "
            "derivative. It is the depth of the contact's top below the observation surface, and "
            "assumes a lone, straight, near-vertical contact that is thick beside its depth. Thin "
            "bodies, and those under three cells deep, come out too shallow, and noisy ones too "
            "deep. It is null where the estimates "
            "along a line disagree.",
            citation=HSU_1996,
        ),
        (
            *GRID,
            Choice(
                "FIELD", "The grid holds", choices=tuple((v, k) for k, v in FIELD_TYPES.items())
            ),
            *field_direction.FIELD_DIRECTION,
            Number(
                "SENSITIVITY",
                "Sensitivity",
                "From 0 for only the surest lines to 1 for every hint of one.",
                default=0.5,
                limits=SENSITIVITY,
            ),
            COORDINATE_UNITS,
            WHOLE_MEMORY,
            FeatureOutput("OUTPUT", "Contacts", geometry="line"),
            GridOutput("OUTPUT_CONFIDENCE", "Confidence", optional=True),
            PageOutput("REPORT", "Report with a rose diagram", optional=True),
        ),
        map_edges,
        ("lineament", "worms", "automatic", "depth", "strike", "rose diagram"),
    ),
    Declaration(
        "traceedges",
        "Trace a filter's edges as lines",
        Group.INTERPRETATION,
        Text(
            shows="The crests, troughs or zero contour of a filter's map, as lines with a "
            "strength, a strike and a length. Lines are cut at sharp corners; a ring's strike "
            "is that of its long axis.",
            choose="When you have a filter map that you trust, and would otherwise digitize it.",
            needs="The result of an edge filter. One of ours says by itself where its edges lie.",
        ),
        (
            *GRID,
            Choice(
                "FOLLOW",
                "Follow",
                choices=(("What the map says", ""), *((v, k) for k, v in FOLLOWED.items())),
            ),
            Number(
                "MIN_STRENGTH",
                "Least strength",
                "Strength runs from 0 at the map's background to 1 on its best lines. On a zero "
                "contour it measures how evenly the map slopes across it.",
                default=0.2,
                limits=Range(0, 1),
            ),
            Number(
                "MIN_LENGTH",
                "Least length (metres)",
                f"Leave it unset for {SHORTEST} cells.",
                optional=True,
                limits=NOT_NEGATIVE,
            ),
            COORDINATE_UNITS,
            WHOLE_MEMORY,
            FeatureOutput("OUTPUT", "Lines", geometry="line"),
        ),
        trace_edges,
        ("lineament", "ridge", "vectorize", "maxima", "Blakely"),
    ),
)
