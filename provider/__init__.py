"""Registers the algorithms and the ready-made models."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.catalog import DECLARATIONS
from ..algorithms.files.writing import output_extensions, output_formats
from ..algorithms.framework import about
from ..algorithms.framework.adapter import Algorithm
from ..algorithms.framework.parameters.destinations import VECTOR_EXTENSIONS
from .models import RECIPES, Model


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return about.PROVIDER_ID

    def name(self) -> str:
        return about.NAME

    def versionInfo(self) -> str:
        return about.VERSION

    def svgIconPath(self) -> str:
        return about.icon_path("plugin")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def warningMessage(self) -> str:
        return about.missing_scipy()

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return output_extensions()

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the above."""
        return output_formats()

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return list(VECTOR_EXTENSIONS)

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["gpkg", "csv", "sqlite"]

    def loadAlgorithms(self) -> None:
        for declaration in DECLARATIONS.values():
            self.addAlgorithm(Algorithm(declaration))
        for recipe in RECIPES:
            self.addAlgorithm(Model(recipe))
