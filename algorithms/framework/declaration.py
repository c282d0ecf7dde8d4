"""What an algorithm declares. Its dialog, help, style and reference entry all come from this."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from .job import Job
from .parameters import Parameter


class Stage(Enum):
    """The groups of the toolbox. QGIS sorts them by name, so they are numbered in working order."""

    START = "1. Start here"
    GRID = "2. Import and grid"
    PREPARE = "3. Clean and prepare"
    FILTER = "4. Edge filters"
    MORE = "5. More edge filters"
    MAP = "6. Lines and depths"
    TENSOR = "7. Gravity gradient tensor"
    MODEL = "8. Forward models"


class Group(Enum):
    """The families of algorithms. Each has its place in the toolbox, and its icon."""

    START = Stage.START, "plugin"
    MODELS = Stage.FILTER, "models"
    GRIDDING = Stage.GRID, "gridding"
    CLEANING = Stage.PREPARE, "cleaning"
    PREPARATION = Stage.PREPARE, "preparation"
    AMPLITUDE = Stage.FILTER, "amplitude"
    TILT = Stage.FILTER, "tilt"
    LOGISTIC = Stage.FILTER, "logistic"
    NORMALIZED = Stage.FILTER, "normalized"
    BALANCED = Stage.FILTER, "balanced"
    INTERPRETATION = Stage.MAP, "interpretation"
    DEPTHS = Stage.MAP, "depths"
    TENSOR = Stage.TENSOR, "tensor"
    TOOLS = Stage.MODEL, "tools"

    def __init__(self, stage: Stage, icon: str) -> None:
        self.stage, self.icon = stage, icon


class Edges(Enum):
    """Where a result has its edges. The name, in lower case, goes into its metadata."""

    MAXIMA = "On the crests (maxima), which are drawn dark."
    MINIMA = "In the troughs (minima), which are drawn dark."
    ZERO = "On the zero contour, where red turns to blue."
    FLANKS = "On the flanks of the bodies, which are drawn dark. There is no crest to follow."
    NONE = "Not marked: this is a step before an edge filter."


@dataclass(frozen=True)
class Text:
    """The help. Each field is plain text; an empty one is left out."""

    shows: str
    choose: str
    needs: str
    formula: str = ""
    citation: str = ""


@dataclass(frozen=True)
class Declaration:
    """All that makes one algorithm. `run` does its work, given a job."""

    id: str
    name: str
    group: Group
    text: Text
    parameters: tuple[Parameter, ...]
    run: Callable[[Job], None]
    tags: tuple[str, ...] = ()
    edges: Edges | None = None
    numbers: tuple[tuple[str, str], ...] = ()  # the name and the label of each that it returns
    placed_in: Stage | None = None  # if not with the rest of its family

    @property
    def stage(self) -> Stage:
        return self.placed_in or self.group.stage

    def parameter(self, name: str) -> Parameter:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    def sections(self) -> list[tuple[str, str]]:
        """The help as (heading, text), for the dialog and the reference alike."""
        sections = [
            ("What it shows", self.text.shows),
            ("Where the edges lie", self.edges.value if self.edges else ""),
            ("When to choose it", self.text.choose),
            ("What the input needs", self.text.needs),
            ("Formula", self.text.formula),
            ("Citation", self.text.citation),
        ]
        return [section for section in sections if section[1]]
