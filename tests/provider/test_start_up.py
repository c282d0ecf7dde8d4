"""The plugin starts, and its algorithms run, whatever a new QGIS has taken out of its desktop."""

import sys

import pytest
import qgis.gui
from old_qgis import needs_supported_qgis
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QDockWidget, QMainWindow, QWidget

import pfedges

pytestmark = needs_supported_qgis


class Window:
    """What the plugin uses of the desktop's interface at start-up."""

    def __init__(self):
        self.window, self.bar, self.menu = QMainWindow(), qgis.gui.QgsMessageBar(), []

    def mainWindow(self):
        return self.window

    def messageBar(self):
        return self.bar

    def addPluginToRasterMenu(self, name, action):
        self.menu.append(action)

    def removePluginRasterMenu(self, name, action):
        self.menu.remove(action)

    def registerCustomDropHandler(self, handler):
        self.handler = handler

    def unregisterCustomDropHandler(self, handler):
        del self.handler

    def addToolBarIcon(self, action):
        self.window.addAction(action)

    def removeToolBarIcon(self, action):
        self.window.removeAction(action)


@pytest.fixture
def start(provider, monkeypatch):
    """Starts the plugin's desktop from newly imported modules, on the provider that is loaded."""
    for name in [name for name in sys.modules if name.startswith("pfedges.provider.")]:
        if name.split(".")[2] in ("desktop", "preview", "checking", "grid_dock", "open_runs"):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.delitem(sys.modules, "pfedges.plugin")
    window, plugins = Window(), []

    def start():
        plugins.append(plugin := pfedges.classFactory(window))
        plugin.provider = provider
        plugin.initGui()
        return window

    yield start
    for plugin in plugins:
        plugin.provider = None
        plugin.unload()
    assert not window.menu


def messages(window):
    return [item.text() for item in window.bar.items()]


def test_it_starts_whole_without_the_dialog_class_that_qgis_4_lacks(start, monkeypatch):
    monkeypatch.delattr(qgis.gui, "QgsProcessingAlgorithmDialogBase")
    window = start()
    assert len(window.menu) == 6 and not messages(window)


@pytest.mark.parametrize(
    ("owner", "name", "extras", "entries"),
    [
        (qgis.gui, "QgsDockWidget", ["panel of profiles", "preview"], 4),
        (Window, "addToolBarIcon", ["menu"], 0),
    ],
)
def test_one_message_says_which_extra_cannot_load(
    start, run, survey, monkeypatch, owner, name, extras, entries
):
    monkeypatch.delattr(owner, name)
    window = start()
    for extra, message in zip(extras, sorted(messages(window)), strict=True):
        assert f"{extra} does not work" in message and name in message
    assert len(window.menu) == entries and run("tilt", INPUT=survey)["OUTPUT"]


def test_an_entry_of_the_menu_that_fails_says_why(start):
    window = start()
    window.menu[1].trigger()  # This window has no map for the preview.
    (message,) = messages(window)
    assert "“Edge filter preview” does not work" in message and "mapCanvas" in message


def test_unloading_closes_an_algorithms_widget_that_sits_in_a_dock(provider):
    from pfedges.provider.open_runs import end_runs

    class QgsProcessingAlgorithmWidgetBase(QWidget):
        def algorithm(self):
            return provider.algorithm("tilt")

    dock = QDockWidget()
    dock.setWidget(widget := QgsProcessingAlgorithmWidgetBase())
    dock.show()
    end_runs(provider)
    assert widget.isHidden() and dock in QgsApplication.topLevelWidgets()
    dock.close()
