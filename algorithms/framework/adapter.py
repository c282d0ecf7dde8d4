"""Presents a declaration to QGIS as a Processing algorithm."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtGui import QIcon

from ...core.base import InputError
from . import about
from .declaration import Declaration
from .job import Job, plain, read_values
from .labels import labelled
from .parameters import Parameter
from .parameters.base import Given

_COMMON_TAGS = ("gravity", "magnetic", "aeromagnetic", "geophysics")


class Declared:
    """What Processing asks of any algorithm or model, answered from a declaration."""

    declaration: Declaration

    def name(self) -> str:
        return self.declaration.id

    def displayName(self) -> str:
        return self.declaration.name

    def group(self) -> str:
        return self.declaration.stage.value

    def groupId(self) -> str:
        return self.declaration.stage.name.lower()

    def tags(self) -> list[str]:
        return [*self.declaration.tags, *_COMMON_TAGS]

    def svgIconPath(self) -> str:
        return about.icon_path(self.declaration.group.icon)

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def shortDescription(self) -> str:
        return _html(self.declaration.text.shows.split(". ")[0].rstrip("."))

    def shortHelpString(self) -> str:
        sections = [(heading, _html(text)) for heading, text in self.declaration.sections()]
        closing = [s for s in sections if s[0] in ("Formula", "Citation")]
        sections = [s for s in sections if s not in closing]
        if settings := _settings(self.declaration.parameters):
            sections.append(("How to set it", settings))
        return "".join(f"<h3>{title}</h3><p>{text}</p>" for title, text in sections + closing)

    def helpUrl(self) -> str:
        return about.manual_url("reference", self.declaration.id)

    def canExecute(self) -> tuple[bool, str]:
        problem = about.missing_scipy()
        return not problem, problem

    def checkParameterValues(
        self, parameters: Given, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        try:
            read_values(self.declaration.parameters, parameters, context)
        except InputError as error:
            return False, plain(labelled(str(error), self.declaration.parameters))
        return True, ""


class Algorithm(Declared, QgsProcessingAlgorithm):
    def __init__(self, declaration: Declaration) -> None:
        super().__init__()
        self.declaration = declaration

    def createInstance(self) -> Algorithm:
        return Algorithm(self.declaration)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self.declaration.parameters:
            self.addParameter(parameter.definition())
        for name, label in self.declaration.numbers:
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def processAlgorithm(
        self, parameters: Given, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        return run_job(self, parameters, context, feedback)


def run_job(
    algorithm: Declared,
    parameters: Given,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> dict[str, Any]:
    """Run a declaration, and turn what the user can mend into one sentence."""
    try:
        return Job(algorithm, parameters, context, feedback).run(algorithm.declaration.run)
    except InputError as error:
        message = plain(str(error))
    except OSError as error:
        message = f"A file could not be written ({error.strerror}): free some disk space."
    except MemoryError:
        message = "The memory ran out: close other programs, or clip the grid."
    # Raised out here, so that no chained traceback reaches the log.
    raise QgsProcessingException(labelled(message, algorithm.declaration.parameters))


def _settings(parameters: Iterable[Parameter]) -> str:
    return "</p><p>".join(
        f"<b>{_html(parameter.label)}</b>: {_html(parameter.help)}"
        for parameter in parameters
        if parameter.help
    )


def _html(text: str) -> str:
    return escape(text, quote=False)
