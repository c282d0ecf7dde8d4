"""What every kind of parameter does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProperty,
)
from qgis.PyQt.QtCore import QVariant

from ....core.base import InputError

Given = dict[str, Any]  # the values of a run, as Processing hands them over
GEOMETRIES = {
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
}


def is_unset(value: Any) -> bool:
    if isinstance(value, QVariant):
        return bool(value.isNull())
    return value is None or (isinstance(value, str) and not value.strip())


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    help: str = ""
    default: Any = None
    optional: bool = False
    advanced: bool = False
    mention: str = ""  # how a layer's name tells of a value that is not the default, as “k = {}”
    takes: ClassVar[str]  # what may be given, in a few words for the reference
    qgis_class: ClassVar[Any]

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = self._build()
        definition.setHelp(self.help)
        if self.optional:
            definition.setFlags(definition.flags() | definition.Flag.FlagOptional)
        if self.advanced:
            definition.setFlags(definition.flags() | definition.Flag.FlagAdvanced)
        return definition

    def read(self, given: Any, context: QgsProcessingContext) -> Any:
        """The value as the run uses it. Reading changes nothing, and raises InputError."""
        if isinstance(given, QgsProperty):
            given = given.value(context.expressionContext(), None)[0]
        if is_unset(given):
            given = self.default
        if given is not None:
            return self._convert(given, context)
        if not self.optional:
            raise InputError(f"{self.name} is not set: give it a value.")
        return None

    def record(self, value: Any) -> Any:
        """A value that `read` returned, as it goes into a result's metadata."""
        return value

    def mentioned(self, value: Any) -> str:
        """What a layer's name says of a value that `read` returned. The default goes unsaid."""
        if not self.mention or value is None or self.record(value) == self.default:
            return ""
        return self.mention.format(f"{value:g}" if isinstance(value, float) else value)

    def accepts(self) -> str:
        """What may be given, in a few words for the reference."""
        return self.takes

    def _build(self) -> QgsProcessingParameterDefinition:
        return self.qgis_class(self.name, self.label)

    def _convert(self, given: Any, context: QgsProcessingContext) -> Any:
        return given
