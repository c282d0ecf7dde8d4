"""The pictures of the README, the walk-through, the gallery and the notebook."""

from __future__ import annotations

import doctest
from pathlib import Path
from typing import Any

from bench import Bench
from checkout import ROOT
from headless import Profile, run_here
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage
from synthetic.data import DATA

from pfedges.algorithms.catalog import EDGE_FILTERS
from pfedges.algorithms.display import pictures, shading

GALLERY = "thg", "tilt", "modifiedlogistic", "ethdr", "nsas", "lthg", "tahg", "analyticsignal"
_NORTH_WEST = [449_000, 7_594_500, 469_000, 7_576_500]


def main(bench: Bench) -> None:
    _notebook(bench)
    if not DATA.is_dir():
        print(f"The real surveys are not in {DATA}, so their pictures are left out.")
        return
    _walk_through(bench)
    _gallery(bench)
    _tensor_gallery(bench)


def _walk_through(bench: Bench) -> None:
    folder = bench.folder
    points, grid = folder / "points.gpkg", folder / "Osborne.tif"
    run_here("importpoints", FILE=DATA / "lines" / "osborne_lines.csv.xz", OUTPUT=points)
    run_here("gridpoints", INPUT=points, VALUE="total_field_anomaly_nt", OUTPUT=grid)
    gdal.Translate(
        str(folder / "part.tif"), str(grid), projWin=[452_000, 7_590_000, 460_000, 7_582_000]
    )
    frame, layer = QgsRasterLayer(str(folder / "part.tif")), QgsRasterLayer(str(grid))
    frame.renderer().setOpacity(0)
    panels = [
        (
            "The readings, in a square of 8 km",
            pictures.draw([QgsVectorLayer(str(points)), frame], 600),
        ),
        (
            "The grid of the same square",
            pictures.draw([shading.sun_layer(layer), layer, frame], 600),
        ),
    ]
    bench.save("walk-grid.jpg", pictures.sheet(panels, 2))

    files = {"OUTPUT": folder / "lines.gpkg", "SHEET": folder / "sheet.png"}
    run_here("interpret", INPUT=grid, FIELD=2, DATE=1990, **files)
    smooth = Qt.TransformationMode.SmoothTransformation
    bench.save("sheet.jpg", QImage(str(files["SHEET"])).scaledToWidth(1500, smooth))
    (folder / "profile").mkdir()
    Profile(folder / "profile").desktop(Path(__file__).with_name("pictures_desktop.py"), folder)
    bench.save("walk-sheet.jpg", QImage(str(folder / "sheet.png")).scaledToWidth(1200, smooth))
    for name in ("dialog", "project", "check", "form"):
        bench.save(f"walk-{name}.jpg", QImage(str(folder / f"{name}.png")))


def _gallery(bench: Bench) -> None:
    """The comparison sheet of the north-west of the field that the walk-through cleaned."""
    folder = bench.folder
    files = {"OUTPUT": folder / "lines.gpkg", "OUTPUT_FIELD": folder / "pole.tif"}
    run_here("interpret", INPUT=folder / "Osborne.tif", FIELD=2, DATE=1990, **files)
    corner = gdal.Translate(
        str(folder / "corner.tif"), str(folder / "pole.tif"), projWin=_NORTH_WEST
    )
    corner.GetRasterBand(1).SetUnitType("nT")
    del corner
    given = {"INPUT": folder / "corner.tif", "OUTPUT_FOLDER": folder / "maps", "HEIGHT": 100}
    for name, filters in (("gallery", GALLERY), ("filter", ("tilt", "lthg"))):
        chosen, path = [EDGE_FILTERS[one].position for one in filters], folder / f"{name}.png"
        run_here("comparefilters", FILTERS=chosen, FIGURE=path, **given)
        smooth = Qt.TransformationMode.SmoothTransformation
        bench.save(f"{name}.jpg", QImage(str(path)).scaledToWidth(1500, smooth))


def _tensor_gallery(bench: Bench) -> None:
    axes = {"GXX": "EE", "GXY": "NE", "GXZ": "ED", "GYY": "NN", "GYZ": "ND", "GZZ": "DD"}
    files = {name: DATA / "canobie" / f"FSF_G{own}_2p67_final.ERS" for name, own in axes.items()}
    edges, gzz = bench.folder / "sigmoid.tif", bench.folder / "gzz.tif"
    run_here("sigmoidderivative", OUTPUT=edges, **files)
    run_here("importgrid", FILE=files["GZZ"], OUTPUT=gzz)
    layer, lines = QgsRasterLayer(str(gzz)), QgsRasterLayer(str(edges))
    panels = [
        ("The measured vertical gradient", pictures.draw([shading.sun_layer(layer), layer], 620)),
        ("Abedi's sigmoid derivative", pictures.draw([lines], 620)),
    ]
    bench.save("gallery-tensor.jpg", pictures.sheet(panels, 2))


def _notebook(bench: Bench) -> None:
    """Run the examples of docs/python.md, and draw three of their arrays."""
    names: dict[str, Any] = {}
    text = (ROOT / "docs" / "python.md").read_text("utf-8").replace("```", "")
    test = doctest.DocTestParser().get_doctest(text, names, "python.md", None, 0)
    doctest.DocTestRunner().run(test, clear_globs=False)
    panels = []
    for name in ("survey", "pole", "edges"):
        values = test.globs[name]
        image = pictures.about_zero(values) if name != "edges" else pictures.in_ink(values)
        panels.append((name, pictures.stretched(image, image.width(), image.height(), 380)))
    bench.save("notebook.jpg", pictures.sheet(panels, 3))
