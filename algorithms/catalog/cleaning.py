"""The algorithms that find a survey's errors and take them out."""

from ...core.base import DECLINATION, NOT_NEGATIVE, POSITIVE
from ..framework import Declaration, Edges, Group, Text
from ..framework.parameters import GridOutput, Number, PageOutput
from ..running.one_grid import COORDINATE_UNITS, GRID, MEMORY, SCHEDULER
from ..workflows.check_grid import report_on_grid
from ..workflows.cleaning import level_lines, remove_noise
from .phrases import OUR_OWN

DECLARATIONS = (
    Declaration(
        "checkgrid",
        "Check a grid",
        Group.START,
        Text(
            shows="What a grid holds, what is wrong with it, and what to do next. The report is "
            "in plain words with pictures, and its numbers are also outputs that a model can use.",
            choose="First, on any grid that you have not worked with. It finds noise, flight "
            "lines, stripes, spikes and the marks of a careless export, and suggests a height.",
            needs="Gravity or magnetic data, as it was delivered.",
            citation=OUR_OWN,
        ),
        (
            *GRID,
            COORDINATE_UNITS,
            MEMORY,
            SCHEDULER,
            PageOutput("OUTPUT", "Report", optional=True, by_default=True),
        ),
        report_on_grid,
        ("QC", "quality", "diagnose", "noise", "line spacing", "heading", "report"),
        numbers=(
            ("NOISE", "Standard deviation of the noise, in the grid's unit; 0 if none shows"),
            ("HEADING", "Heading of the lines, in degrees from grid north; null if none show"),
            ("SPACING", "Spacing of the lines, in metres; null if none show"),
            ("STRIPES", "Size of the lines' levelling errors, in the grid's unit; 0 if none show"),
            ("TIE_LINES", "Badly levelled tie lines in one sample of the grid"),
            ("SPIKES", "Number of spikes"),
            ("DUMMIES", "Number of cells with an undeclared dummy value"),
            ("ZEROS_OUTSIDE", "1 if zeros stand for no data, and otherwise 0"),
            (
                "NEAREST_NEIGHBOUR",
                "1 if the grid was resampled by nearest neighbour, and otherwise 0",
            ),
            ("ROUNDING", "Step that the values are rounded to; 0 if there is none"),
            ("DATA_CELL", "Cell size that the data need, in metres; null if the cells suit them"),
            ("IS_MAGNETIC", "1 if it looks like magnetics, 0 if like gravity; null if unclear"),
            ("HEIGHT", "Height to filter at, in metres"),
        ),
    ),
    Declaration(
        "microlevel",
        "Microlevel (remove flight-line and tie-line errors)",
        Group.CLEANING,
        Text(
            shows="The grid without the stripes and ridges that badly levelled lines leave in it. "
            "It finds the lines by itself, at any heading, and leaves a sound grid as it is.",
            choose="When a derivative or an edge map shows lines along the flight direction or "
            "across it. Run it before denoising and before the pole reduction. Look at the removed "
            "part, which should show no geology.",
            needs="A grid of a survey that was flown or walked along straight lines, before any "
            "filter. Weak, straight geology exactly along the lines can be mistaken for a stripe.",
            formula="Each line's error is a smooth curve, fitted by reweighted least squares to "
            "the third difference across the lines, with most weight where the geology is quiet. "
            "Tie lines are found by their cusp, and taken out by a Wiener filter across them.",
            citation=OUR_OWN,
        ),
        (
            *GRID,
            Number(
                "HEADING",
                "Heading of the lines (degrees)",
                "Clockwise from grid north. Leave it unset to have it found.",
                optional=True,
                limits=DECLINATION,
            ),
            Number(
                "SPACING",
                "Spacing of the lines (metres)",
                "Leave it unset to have it found.",
                optional=True,
                limits=POSITIVE,
            ),
            COORDINATE_UNITS,
            MEMORY,
            SCHEDULER,
            GridOutput("OUTPUT", "Levelled"),
            GridOutput("OUTPUT_REMOVED", "Removed part", optional=True),
        ),
        level_lines,
        ("microlevelling", "decorrugation", "destripe", "stripes", "levelling", "tie lines"),
        Edges.NONE,
    ),
    Declaration(
        "denoise",
        "Denoise (remove noise and spikes)",
        Group.CLEANING,
        Text(
            shows="The grid without its noise and its isolated spikes. Edges that stand above the "
            "noise stay sharp, and stay where they are.",
            choose="Before any balanced filter, and before a pole reduction, which would turn the "
            "noise into streaks. It keeps more detail than upward continuation.",
            needs="Gravity or magnetic data, microlevelled if it is striped. A real source under "
            "about one and a half cells deep may be taken for a spike.",
            formula="In overlapping windows of 30 cells, each Fourier coefficient is shrunk as far "
            "as its power is like the noise's. Spikes are replaced by kriging.",
            citation=OUR_OWN,
        ),
        (
            *GRID,
            Number(
                "NOISE",
                "Noise level (in the grid's unit)",
                "The standard deviation of the noise. Leave it unset to have it measured, or raise "
                "it if speckle remains. With 0, only spikes are taken out.",
                optional=True,
                advanced=True,
                limits=NOT_NEGATIVE,
            ),
            COORDINATE_UNITS,
            MEMORY,
            SCHEDULER,
            GridOutput("OUTPUT", "Denoised"),
        ),
        remove_noise,
        ("noise", "despike", "spikes", "smooth", "speckle", "clean"),
        Edges.NONE,
    ),
)
