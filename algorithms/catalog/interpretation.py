"""The algorithms that compare filters and draw lines."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ...core.base import NOT_NEGATIVE, POSITIVE, SHARE
from ...core.lines.tracing import SHORTEST
from ..framework import Declaration, Group, Text
from ..framework.parameters import (
    Choice,
    FeatureOutput,
    GridOutput,
    Number,
    PageOutput,
    PictureOutput,
    Question,
    Switch,
)
from ..framework.parameters.destinations import FolderOutput
from ..framework.parameters.inputs import Attribute, Features
from ..framework.parameters.values import Choices, Numbers, Words
from ..running import field_direction
from ..running.cleaning_first import CLEAN
from ..running.features import LAYER_UNITS
from ..running.one_grid import ADVANCED, GRID, HEIGHT, WHOLE_MEMORY, OneGrid
from ..workflows.compare_filters import compare_filters
from ..workflows.interpret import interpret
from ..workflows.line_density import write_density
from ..workflows.lines import FOLLOWED, write_traced_lines
from ..workflows.map_edges import write_contacts
from .phrases import AT_THE_POLE, OUR_OWN
from .tools import NOISE_KIND

USUAL = "thg analyticsignal tilt tdx tahg modifiedlogistic lthg ethdr nsas".split()  # noqa: SIM905
_OF_A_TENSOR = {29: "sigmoidderivative", 30: "tensorratio"}  # by their positions among the choices
_SENSITIVITY = Number(
    "SENSITIVITY",
    "Sensitivity",
    "From 0 for only the surest lines and bodies to 1 for every hint of one.",
    default=0.5,
    limits=SHARE,
)
_BODIES = FeatureOutput(
    "BODIES",
    "Closed bodies",
    "Compact highs and lows, such as plutons, plugs, pipes and basins. Rank 1 is the clearest.",
    optional=True,
    by_default=True,
    geometry="polygon",
)
TITLE = Words(
    "TITLE", "Title of the sheet", "Leave it empty to take the grid's name.", optional=True
)
UNITS = Words(
    "UNITS",
    "Unit of the values",
    "Such as nT or mGal, for the legend. Leave it empty to take the file's own unit, or else nT "
    "for magnetics.",
    optional=True,
    advanced=True,
)
_FOLDER = FolderOutput(
    "OUTPUT_FOLDER",
    "Folder to keep the results in",
    "Every result that has no file name of its own goes there, named after the grid. Without it, "
    "QGIS deletes those results when it closes.",
    optional=True,
    holds=(
        ("OUTPUT", "lines.gpkg"),
        ("BODIES", "bodies.gpkg"),
        ("OUTPUT_FIELD", "field.tif"),
        ("OUTPUT_FILTER", "filter.tif"),
        ("SHEET", "sheet.pdf"),
        ("REPORT", "report.html"),
    ),
)


def filter_choices(
    declarations: Mapping[str, Declaration], filters: Mapping[str, OneGrid], tensors: bool = False
) -> tuple[tuple[str, str], ...]:
    names = {run.position or 0: name for name, run in filters.items()}
    names |= _OF_A_TENSOR if tensors else {}
    return tuple((declarations[name].name, name) for _, name in sorted(names.items()))


def declare_comparison(
    declarations: Mapping[str, Declaration], filters: Mapping[str, OneGrid]
) -> Declaration:
    return Declaration(
        "comparefilters",
        "Compare filters",
        Group.START,
        Text(
            shows="Several filters of one grid, as a group of layers and as a figure of lettered "
            "panels that is fit for a paper. A sweep adds a column for each value of one setting. "
            "With outlines, each panel is scored against them.",
            choose="To find the filter and the setting that suit your data, or to repeat a paper's "
            "study. Trust the lines that filters of different families agree on.",
            needs=AT_THE_POLE + " For the two filters of a tensor, give any one component as the "
            "grid, and the others are found by their names.",
            formula="A map's lines are traced as pfedges:traceedges does. A line is right within "
            "two cells of an outline, or within half of its depth if it has a field top or "
            "depth_m. F1 is 1 if all the outlines are found and no line is false.",
        ),
        (
            *GRID,
            Choices(
                "FILTERS",
                "Filters",
                default=tuple(filters[name].position for name in USUAL),
                choices=filter_choices(declarations, filters, tensors=True),
            ),
            CLEAN,
            HEIGHT,
            Switch(
                "FIT_HEIGHT",
                "Choose a height that suits the noise",
                "It takes the height that “Check a grid” would suggest, if that is the greater.",
            ),
            Choice(
                "SETTING",
                "Setting to sweep",
                "A filter that lacks it is shown once. A command may name it: K, P, ALPHA, HEIGHT "
                "or NOISE.",
                choices=(
                    ("None", ""),
                    ("k", "K"),
                    ("p or P", "P"),
                    ("α", "ALPHA"),
                    ("Height (metres)", "HEIGHT"),
                    ("Added noise (% of the peak)", "NOISE"),
                ),
                by_name=True,
            ),
            Numbers("VALUES", "Values of that setting", "Such as 0.1, 0.01, 0.001.", optional=True),
            Features("OUTLINES", "Outlines", "Known bodies, drawn over each map.", optional=True),
            Features(
                "PROFILE",
                "Line of a profile",
                "Each panel of the figure then has its profile under it.",
                optional=True,
                geometry="line",
            ),
            NOISE_KIND,
            *ADVANCED,
            FolderOutput(
                "OUTPUT_FOLDER",
                "Folder for the maps",
                "Each is named after its filter. In a model, they are not loaded as layers.",
            ),
            PageOutput("OUTPUT", "Contact sheet", optional=True, by_default=True),
            PictureOutput("FIGURE", "Figure", optional=True, formats=("pdf", "svg", "png")),
        ),
        partial(compare_filters, declarations),
        ("contact sheet", "gallery", "choose", "report", "figure", "sweep", "paper"),
    )


DECLARATIONS = (
    Declaration(
        "interpret",
        "Automatic interpretation and map sheet",
        Group.START,
        Text(
            shows="A map of contacts, dykes, faults and closed bodies over the field in shaded "
            "colour. It checks and cleans the grid, reduces it to the pole, and loads one group "
            "of layers. It also writes a map sheet, and a report on how the map was made.",
            choose="First, on any survey. Say what the grid holds, and click Run. Choose a folder "
            "if you want to keep the results. Then check the lines that matter, with Raster ▸ "
            "Potential Field Edges ▸ Check lines on profiles.",
            needs="A gravity or magnetic grid as it was delivered, before any filter. If you have "
            "none yet, choose Raster ▸ Potential Field Edges ▸ Try a sample survey.",
        ),
        (
            *GRID,
            Question(
                "FIELD",
                field_direction.FIELD_TYPE.label,
                "A magnetic grid is a total field (TMI) unless its name or its notes say that it "
                "was reduced to the pole (RTP). A wrong choice shifts every line.",
                choices=field_direction.FIELD_TYPE.choices,
            ),
            field_direction.FIELD_DIRECTION[0],
            replace(_SENSITIVITY, advanced=True),
            replace(TITLE, advanced=True),
            UNITS,
            *(replace(angle, advanced=True) for angle in field_direction.FIELD_DIRECTION[1:]),
            *ADVANCED,
            _FOLDER,
            FeatureOutput(
                "OUTPUT",
                "Contacts, dykes and faults",
                optional=True,
                by_default=True,
                geometry="line",
            ),
            PictureOutput("SHEET", "Map sheet", optional=True, by_default=True),
            PageOutput("REPORT", "Report", optional=True, by_default=True),
            GridOutput("OUTPUT_FIELD", "Cleaned field", optional=True, by_default=True),
            GridOutput("OUTPUT_FILTER", "Edge filter", optional=True, by_default=True),
            _BODIES,
        ),
        interpret,
        (
            "fault",
            "contact",
            "dyke",
            "dike",
            "lineament",
            "TMI",
            "report",
            "figure",
            "PDF",
            "layout",
        ),
    ),
    Declaration(
        "mapedges",
        "Map contacts, dykes and faults (automatic)",
        Group.INTERPRETATION,
        Text(
            shows="Contacts, dykes and faults as lines. Each has a kind, a confidence, a strike, a "
            "length, a depth with its uncertainty, and a polarity that names its higher side. A "
            "dyke is any thin sheet or bed, drawn once along its middle. A fault is inferred where "
            "a long, straight edge cuts busy ground, or where other lines end or step aside. Any "
            "other edge is named a contact. Closed bodies, such as plutons, plugs and basins, are "
            "outlined as polygons.",
            choose="For a first interpretation with nothing to tune. A small neural network, which "
            "was trained on synthetic surveys alone and runs on your own machine, draws the edges "
            "that it is sure of. Strong crests of the gradient add those that are plain to see. On "
            "real ground, confidence only ranks the lines. Check them against the vertical "
            "derivative, and the faults above all.",
            needs="Gravity or magnetic data as they were delivered, not smoothed. Noise, spikes "
            "and the errors of flight lines are allowed for. A total field is reduced to the "
            "pole first.",
            formula="The network sees vertical derivatives of the field at the pole, and their "
            "analytic signals, at five scales. depth_m is its estimate of the depth from the "
            "observation surface to the top of the body, and depth_sd_m the error to expect of it. "
            "A body that is less than one cell deep reads as about one cell.",
            citation=OUR_OWN,
        ),
        (
            *GRID,
            field_direction.FIELD_TYPE,
            *field_direction.FIELD_DIRECTION,
            _SENSITIVITY,
            *ADVANCED,
            FeatureOutput("OUTPUT", "Contacts, dykes and faults", geometry="line"),
            GridOutput("OUTPUT_CONFIDENCE", "Confidence", optional=True),
            PageOutput("REPORT", "Report with a rose diagram", optional=True),
            _BODIES,
        ),
        write_contacts,
        (
            "fault",
            "contact",
            "lineament",
            "automatic",
            "depth",
            "strike",
            "rose diagram",
            "intrusion",
            "pluton",
            "pipe",
            "dyke",
            "dike",
        ),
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
                limits=SHARE,
            ),
            Number(
                "MIN_LENGTH",
                "Least length (metres)",
                f"Leave it unset for {SHORTEST} cells.",
                optional=True,
                limits=NOT_NEGATIVE,
            ),
            *ADVANCED,
            FeatureOutput("OUTPUT", "Lines", geometry="line"),
        ),
        write_traced_lines,
        ("lineament", "ridge", "vectorize", "maxima", "Blakely"),
    ),
    Declaration(
        "linedensity",
        "Density of lines and of their crossings",
        Group.INTERPRETATION,
        Text(
            shows="Two grids: the kilometres of line in each square kilometre, and the crossings "
            "in each square kilometre. A sure line counts for more than a doubtful one.",
            choose="For prospectivity work, since many deposits lie where structures crowd "
            "together or meet.",
            needs="Any layer of lines, such as the map of contacts, dykes and faults. Select one "
            "kind of line first if only that kind matters. Both densities fade within one radius "
            "of the survey's border.",
            formula="Each piece of line, times its weight, is spread over a circle by the kernel "
            "(1 − (r / radius)²)². A crossing has the product of its two lines' weights. A line "
            "that stops just short of another meets it, and a junction counts once. Two lines that "
            "meet end to end, or at under 20°, do not cross.",
        ),
        (
            Features("INPUT", "Lines", geometry="line"),
            Attribute(
                "WEIGHT",
                "Field of the weights",
                "Leave it unset for the field “confidence” or “strength”, or else equal weights.",
                optional=True,
                numeric=True,
            ),
            Switch("EQUAL_WEIGHTS", "Count all lines alike", "No field is used for the weights."),
            Number(
                "RADIUS",
                "Radius (metres)",
                "Lines count within this distance. Leave it unset for a fifteenth of the width of "
                "the area with lines.",
                optional=True,
                limits=POSITIVE,
            ),
            Number(
                "CELL",
                "Cell size (metres)",
                "Leave it unset for a tenth of the radius.",
                optional=True,
                limits=POSITIVE,
            ),
            LAYER_UNITS,
            WHOLE_MEMORY,
            GridOutput("OUTPUT", "Density of lines"),
            GridOutput("CROSSINGS", "Density of crossings", optional=True, by_default=True),
        ),
        write_density,
        ("lineament", "intersection", "prospectivity", "structural complexity", "heat map"),
    ),
)
