"""Where results go."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ....core.base import InputError
from ...files.writing import check_format, format_warning
from ..places import Place
from .base import GEOMETRIES, Given, Parameter

VECTOR_EXTENSIONS = ("gpkg", "shp", "geojson", "fgb", "gml", "kml", "tab", "sqlite", "csv")


@dataclass(frozen=True)
class Output(Parameter):
    """A destination. With `by_default`, a dialog makes it even though it is optional."""

    by_default: bool = False

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = super().definition()
        definition.setCreateByDefault(self.by_default or not self.optional)
        return definition

    def read(self, given: Any, context: QgsProcessingContext) -> Any:
        """Its text. A batch wraps even a blank one in a definition."""
        is_wrapped = isinstance(given, QgsProcessingOutputLayerDefinition)
        return super().read(given.sink if is_wrapped else given, context)

    def place(self, algorithm: Any, given: Given, context: QgsProcessingContext) -> Place | None:
        """Where to write, or None if QGIS's own sink will do. May make a temporary folder."""
        return Place.of_file(self._file(algorithm, given, context))

    def warning(self, place: Place) -> str:
        """What the user may not expect of this destination, or nothing."""
        return ""

    def _file(self, algorithm: Any, given: Given, context: QgsProcessingContext) -> str:
        return str(algorithm.parameterAsFileOutput(given, self.name, context))


@dataclass(frozen=True)
class GridOutput(Output):
    takes, qgis_class = "raster to write", QgsProcessingParameterRasterDestination

    def warning(self, place: Place) -> str:
        return format_warning(place.text)

    def _file(self, algorithm: Any, given: Given, context: QgsProcessingContext) -> str:
        destination = str(algorithm.parameterAsOutputLayer(given, self.name, context))
        check_format(destination)
        return destination


@dataclass(frozen=True)
class FeatureOutput(Output):
    geometry: str = "table"  # or "point", "line" or "polygon"

    def accepts(self) -> str:
        return f"{self.geometry} layer to write"

    def place(self, algorithm: Any, given: Given, context: QgsProcessingContext) -> Place | None:
        value = given[self.name]
        text = str(self.read(value, context))
        appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        if appends or text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:"):
            return None
        place = Place.of_destination(text)
        if place.table:
            if place.can_be_staged:
                return place
            self._require_new(place)
            return None
        if Path(place.text).suffix.lower()[1:] not in VECTOR_EXTENSIONS:
            raise InputError(
                f"{place.label} names no vector format that keeps these attributes: end it in one "
                f"of {', '.join(VECTOR_EXTENSIONS)}."
            )
        return place

    def _require_new(self, place: Place) -> None:
        """QGIS's own sink may add a table to a geodatabase or a workbook, but replace none."""
        old = QgsVectorLayer(place.text)
        if old.isValid():
            raise InputError(
                f"The format of {place.label} cannot be changed safely: delete that table first, "
                "choose another name, or choose a GeoPackage."
            )

    def _build(self) -> QgsProcessingParameterDefinition:
        kind = GEOMETRIES.get(self.geometry, QgsProcessing.SourceType.TypeVector)
        return QgsProcessingParameterFeatureSink(self.name, self.label, kind)


@dataclass(frozen=True)
class PageOutput(Output):
    takes = "HTML file to write"

    def _file(self, algorithm: Any, given: Given, context: QgsProcessingContext) -> str:
        destination = super()._file(algorithm, given, context)
        if Path(destination).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{self.name} is a web page: end “{Path(destination).name}” in .html.")
        return destination

    def _build(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(self.name, self.label, "HTML files (*.html)")


@dataclass(frozen=True)
class PictureOutput(Output):
    """A sheet or a figure. The first of its `formats` is the default."""

    formats: tuple[str, ...] = ("pdf", "png")

    def accepts(self) -> str:
        return f"{_either([name.upper() for name in self.formats])} file to write"

    def _file(self, algorithm: Any, given: Given, context: QgsProcessingContext) -> str:
        destination = super()._file(algorithm, given, context)
        if Path(destination).suffix.lower()[1:] not in self.formats:
            raise InputError(
                f"{self.name} cannot be written as “{Path(destination).name}”: end it in "
                f"{_either([f'.{name}' for name in self.formats])}."
            )
        return destination

    def _build(self) -> QgsProcessingParameterDefinition:
        kinds = ";;".join(f"{name.upper()} files (*.{name})" for name in self.formats)
        return QgsProcessingParameterFileDestination(self.name, self.label, kinds)


def _either(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


@dataclass(frozen=True)
class FolderOutput(Output):
    """A folder. It may take in other outputs, which `holds` pairs with the ends of their names."""

    takes, qgis_class = "folder to write in", QgsProcessingParameterFolderDestination

    holds: tuple[tuple[str, str], ...] = ()

    def take_in(
        self, given: Given, folder: Path, stem: str, context: QgsProcessingContext
    ) -> Given:
        """The values of a run, with each output that would not last sent to this folder."""
        moved = dict(given)
        for name, ending in self.holds:
            text = Output(name, name, optional=True).read(given.get(name), context)
            if text is None or is_temporary(str(text)):
                moved[name] = str(folder / f"{stem}_{ending}")
                if isinstance(old := given.get(name), QgsProcessingOutputLayerDefinition):
                    moved[name] = type(old)(moved[name], old.destinationProject)
                    moved[name].destinationName = old.destinationName
        return moved


def is_temporary(destination: str) -> bool:
    """Whether what is written there will be gone once QGIS has closed."""
    if destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:"):
        return True
    return Path(QgsProcessingUtils.tempFolder()) in Path(destination).parents
