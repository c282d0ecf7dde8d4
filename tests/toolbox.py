"""What the tests that need QGIS share: grids on disk, and a way to run algorithms."""

import itertools
import re
import resource
import signal
import struct
import zlib
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import headless
import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProject,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtGui import QImage
from support import BODIES, DATA, DX, DY, points, ragged, read_grid

from pfedges import core
from pfedges.algorithms.framework.parameters import is_unset

CANOBIE = {
    name: str(DATA / "canobie" / f"FSF_G{axes}_2p67_final.ERS")
    for name, axes in {
        "GXX": "EE",
        "GXY": "NE",
        "GXZ": "ED",
        "GYY": "NN",
        "GYZ": "ND",
        "GZZ": "DD",
    }.items()
}
TRANSFORM = (494000.0, DX, 0.0, 7556000.0, 0.0, -DY)
SMALL = {"MEMORY": 20}  # A budget that puts a test grid in tiles.


write_grid = partial(headless.write_grid, transform=TRANSFORM)


def write_survey(path):
    return write_grid(path, ragged(core.prism_gravity(BODIES, *points())), UnitType="mGal")


def write_tensor(folder):
    tensor = core.prism_tensor(BODIES, *points())
    return {
        f"G{name.upper()}": write_grid(folder / f"g{name}.tif", ragged(values))
        for name, values in vars(tensor).items()
    }


def georeference(path):
    grid = gdal.Open(str(path))
    return grid.RasterXSize, grid.RasterYSize, grid.GetGeoTransform(), grid.GetSpatialRef()


def same_grid(one, other):
    (*first, crs), (*second, other_crs) = georeference(one), georeference(other)
    return first == second and (crs.IsSame(other_crs) if crs else other_crs is None)


def geosoft_bytes(values, dtype="<f4", order=1, compress=False, excess=0, rotation=0, **claims):
    """A Geosoft grid. `excess` zeros are added to a block, and `claims` to the header."""
    dtype = np.dtype(dtype)
    base, factor, empty = 0, 1, -1e32
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        base, factor = (-150 if dtype.kind == "u" else 10), limits.max / 400
        empty = limits.max if dtype.kind == "u" else limits.min + 1
    stored = (values[::-1] - base) * factor
    stored = np.where(np.isnan(stored), empty, stored if dtype.kind == "f" else np.round(stored))
    stored = (stored if order == 1 else stored.T).astype(dtype)
    header = struct.pack(
        "<5i7d",
        dtype.itemsize + 1024 * compress,
        claims.get("kind", "uif".index(dtype.kind)),
        claims.get("length", stored.shape[1]),
        claims.get("vectors", stored.shape[0]),
        order,
        *(25.5, 40)[::order],
        *(500_000, 7_000_000, rotation, base, factor),
    ).ljust(512, b"\0")
    if not compress:
        return header + stored.tobytes()
    parts = [stored[start : start + 4].tobytes() for start in range(0, len(stored), 4)]
    blocks = [bytes(16) + zlib.compress(p + bytes(excess * (p is parts[0]))) for p in parts]
    sizes = [len(block) for block in blocks]
    starts = 528 + 12 * len(blocks) + np.cumsum([0, *sizes[:-1]])
    table = struct.pack(f"<4i{len(sizes)}q{len(sizes)}i", 0, 2, len(sizes), 4, *starts, *sizes)
    return header + table + b"".join(blocks)


def by_id(message):
    """A message without the labels that the framework puts before the ids."""
    return re.sub(r"“[^”]*” \(([A-Z_]+|pfedges:\w+)\)", r"\1", message)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings, self.errors, self.percents = [], [], [], []
        self.progressChanged.connect(self.percents.append)

    def pushInfo(self, text):
        self.infos.append(by_id(text))

    def pushWarning(self, text):
        self.warnings.append(by_id(text))

    def reportError(self, text, fatal=False):
        self.errors.append(text)
        print(text)  # Old versions of QGIS leave it out of their exception.


def cancelled_at(percent):
    log = Log()
    log.progressChanged.connect(lambda done: done > percent and log.cancel())
    return log


class Runner:
    def __init__(self, provider, folder):
        self.provider, self.folder = provider, folder
        self._numbers = itertools.count()

    def __call__(self, name, log=None, **values):
        import processing

        algorithm = self.provider.algorithm(name) if isinstance(name, str) else name
        for output in algorithm.destinationParameterDefinitions():
            if output.createByDefault():
                file = f"result{next(self._numbers)}.{output.defaultFileExtension()}"
                values.setdefault(output.name(), self.folder / file.rstrip("."))
        values = {k: str(v) if isinstance(v, Path) else v for k, v in values.items()}
        self.log = log or Log()
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        return processing.run(algorithm, values, context=context, feedback=self.log)

    def and_load(self, name, **values):
        """Run as a dialog does, which loads the outputs that are given and styles them."""
        import processing

        algorithm = self.provider.algorithm(name) if isinstance(name, str) else name
        values = {k: str(v) if isinstance(v, Path) else v for k, v in values.items()}
        self.log = Log()
        return processing.runAndLoadResults(algorithm, values, feedback=self.log)

    def grid(self, name, **values):
        return read_grid(self(name, **values)["OUTPUT"])

    def refusal(self, name, **values):
        """The message of a run that must fail, and leave the folder as it was."""
        before = self._files()
        with pytest.raises(QgsProcessingException) as caught:
            self(name, **values)
        assert self._files() == before
        message = "\n".join([*self.log.errors, str(caught.value)])
        assert "Traceback" not in message
        return by_id(message)

    def _files(self):
        return {path: path.is_file() and path.read_bytes() for path in self.folder.rglob("*")}


def write_features(path, rows, crs="EPSG:32754", into=None):
    """A vector file of (WKT, attributes) in `crs`, which may be moved `into` another."""
    systems = [osr.SpatialReference() for _ in range(2)]
    for system, name in zip(systems, (crs, into or crs)):
        system.SetFromUserInput(name or 'LOCAL_CS["Undefined Cartesian SRS"]')
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile"}[path.suffix]
    file = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    kind = ogr.CreateGeometryFromWkt(rows[0][0]).GetGeometryType()
    layer = file.CreateLayer(path.stem, systems[1], kind)
    for name, value in rows[0][1].items():
        layer.CreateField(
            ogr.FieldDefn(name, ogr.OFTReal if type(value) is float else ogr.OFTString)
        )
    for wkt, values in rows:
        feature, shape = ogr.Feature(layer.GetLayerDefn()), ogr.CreateGeometryFromWkt(wkt)
        if into:
            shape.Transform(osr.CoordinateTransformation(*systems))
        feature.SetGeometry(shape)
        for name, value in values.items():
            feature.SetField(name, value)
        layer.CreateFeature(feature)
    return str(path)


def read_features(path):
    """Each feature's attributes, with its vertices under "points"."""
    layer = QgsVectorLayer(str(path))
    assert layer.isValid()
    return [
        {
            **{
                f.name(): None if is_unset(row[f.name()]) else row[f.name()] for f in layer.fields()
            },
            "points": np.array([(v.x(), v.y()) for v in row.geometry().vertices()]),
        }
        for row in layer.getFeatures()
    ]


@contextmanager
def files_of_at_most(size):
    """A limit on the size of files makes writes fail as a full disk does."""
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def model_of(name, outputs, **values):
    """A model of one step. `outputs` gives the model's names for some of the step's outputs."""
    step = QgsProcessingModelChildAlgorithm(f"pfedges:{name}")
    step.setChildId("step")
    for key, value in values.items():
        step.addParameterSources(key, [Source.fromStaticValue(value)])
    final = {title: QgsProcessingModelOutput(title, title) for title in outputs.values()}
    for key, title in outputs.items():
        final[title].setChildId("step")
        final[title].setChildOutputName(key)
    step.setModelOutputs(final)
    model = QgsProcessingModelAlgorithm("model", "tests")
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    return model


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(float)


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).iter() if node.tag.endswith("text")]


def write_readings(path, count):
    """Text with that many readings, on lines of 100."""
    index = np.arange(count)
    table = np.c_[5e5 + 20 * (index % 100), 7e6 + 100 * (index // 100), np.sin(index / 9)]
    np.savetxt(path, table, "%.4f", ",", header="x,y,tmi", comments="")
    return {"FILE": path, "CRS": "EPSG:32754"}
