"""How results are named and drawn."""

import numpy as np
import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject, QgsRasterLayer
from support import read_grid, write_grid

from pfedges.algorithms.display import pictures


@pytest.mark.parametrize(("name", "title"), [("tilt", "Tilt"), ("gravityedges", "NSAS")])
def test_a_loaded_result_is_named_and_styled(
    provider, qgis_new_project, monkeypatch, survey, name, title
):
    import processing

    # As in a script with no window. The stand-in window of pytest-qgis has no layer panel.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    layer = QgsRasterLayer(survey, "Block A")
    QgsProject.instance().addMapLayer(layer)
    target = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    processing.runAndLoadResults(f"pfedges:{name}", {"INPUT": layer.id(), "OUTPUT": target})
    (loaded,) = QgsProject.instance().mapLayersByName(f"Block A – {title}")
    assert loaded.renderer().type() == "singlebandpseudocolor"


def test_the_tilt_is_styled_either_side_of_zero(run, survey):
    layer = QgsRasterLayer(run("tilt", INPUT=survey)["OUTPUT"])
    stops = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
    assert stops[2].value == 0
    assert stops[0].value == pytest.approx(-stops[-1].value, rel=1e-14)
    assert stops[0].color.blue() > stops[0].color.red()
    assert stops[-1].color.red() > stops[-1].color.blue()


@pytest.mark.parametrize(("name", "edge"), [("lthg", np.nanargmax), ("mtm", np.nanargmin)])
def test_edges_are_drawn_dark_on_a_light_ground(run, tmp_path, survey, name, edge):
    cells = (5e5, 90, 0, 7e6, 0, -90)
    square = write_grid(tmp_path / "square.tif", read_grid(survey), transform=cells)
    output = run(name, INPUT=square)["OUTPUT"]
    layer = QgsRasterLayer(output)
    image = pictures.draw([layer], 130)
    light = np.array([[image.pixelColor(x, y).lightness() for x in range(130)] for y in range(110)])
    assert light.ravel()[edge(read_grid(output))] < 40
    assert np.median(light) > 200
