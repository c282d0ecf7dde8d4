"""Lets the plugin run on the QGIS 3.10 of Debian 11, which serves to test old numpy and GDAL.

That QGIS is older than any that we support. These are the things that it lacks.
"""

from osgeo import gdal
from qgis import core


class _DateAsText(core.QgsProcessingParameterString):
    class Type:
        Date = None


class _Feedback(core.QgsProcessingFeedback):
    def __init__(self, is_logged=True):
        super().__init__()


def _sublayers(registry, path):
    file = gdal.OpenEx(path)
    return range(file.GetLayerCount() + bool(file.RasterCount) if file else 0)


def fill_in():
    core.QgsProviderRegistry.querySublayers = _sublayers
    core.QgsProcessingParameterDateTime = _DateAsText
    core.QgsProcessingFeedback = _Feedback
    core.QgsProcessingParameterDefinition.setHelp = lambda self, text: None
    core.QgsFeatureSink.lastError = lambda self: getattr(self, "errorMessage", str)()
