"""The dock itself. Its controls come from the declarations, and it holds no formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qgis.core import QgsProcessingContext
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QCheckBox, QPushButton, QScrollArea, QVBoxLayout, QWidget

from ...algorithms.catalog import DECLARATIONS, EDGE_FILTERS
from ...algorithms.framework import plain
from ...algorithms.framework.labels import labelled
from ...algorithms.framework.parameters import Number
from ...algorithms.running.cleaning_first import CLEAN
from ...algorithms.running.one_grid import GRID, HEIGHT
from ...algorithms.running.previewing import Preview, Previewer, Wish
from ...core.base import InputError
from ..grid_dock import GridDock, paragraph
from .keep import run_in_turn
from .layer import PreviewLayer
from .slider import NumberSlider

TITLE = "Edge filter preview"
_FIRST_FILTER = "lthg"


class Panel(GridDock):
    def __init__(self, canvas: QgsMapCanvas, parent: QWidget | None = None) -> None:
        super().__init__(TITLE, Previewer, canvas, parent)
        self.setObjectName("pfedgesPreview")
        self.preview = PreviewLayer(self._project)
        self._is_dismissed = self._is_refused = False
        self._sliders: dict[tuple[str, str], NumberSlider] = {}
        self._make_controls()
        self._lay_out()
        self._show_sliders()
        self.filter.currentIndexChanged.connect(self._filter_changed)
        self.clean.toggled.connect(self.refresh)
        self.pole.toggled.connect(self._pole_toggled)
        self._show_row(self.year, False)
        self.keep.clicked.connect(self._keep)

    @property
    def sliders(self) -> dict[str, NumberSlider]:
        """The sliders of the chosen filter. The height is shared by all filters."""
        own = ("", self.filter.currentData())
        return {name: one for (owner, name), one in self._sliders.items() if owner in own}

    def refresh(self) -> None:
        """Ask for the preview that the controls describe."""
        self._is_dismissed = False
        self._ask()

    def _make_controls(self) -> None:
        self.filter.setCurrentIndex(self.filter.findData(_FIRST_FILTER))
        for name in EDGE_FILTERS:
            self._make_sliders(name, (p for p in DECLARATIONS[name].parameters if p != HEIGHT))
        self._make_sliders("", [HEIGHT])
        self.clean, self.pole = QCheckBox(CLEAN.label), QCheckBox("Reduce to the pole first")
        self.clean.setToolTip(f"<p>{CLEAN.help}</p>")
        self.pole.setToolTip("For a total magnetic field.")
        self.keep = QPushButton("Keep")
        self.keep.setToolTip("Run the filter with these values on the whole grid.")
        self.about = paragraph()

    def _make_sliders(self, owner: str, parameters: Iterable[Any]) -> None:
        for parameter in parameters:
            if isinstance(parameter, Number) and parameter.usual:
                slider = NumberSlider(parameter, parameter.usual)
                slider.changed.connect(self.refresh)
                self._sliders[owner, parameter.name] = slider

    def _lay_out(self) -> None:
        self._form.addRow("Filter", self.filter)
        self._form.addRow(self.clean)
        self._form.addRow(self.pole)
        self._form.addRow("Year of the survey", self.year)
        content = QWidget()
        column = QVBoxLayout(content)
        column.addLayout(self._form)
        for widget in (*self._sliders.values(), self.keep):
            column.addWidget(widget)
        for widget in (self.remark, self.progress):
            column.addWidget(widget)
        column.addStretch()
        column.addWidget(self.about)
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setWidget(content)
        self.setWidget(area)

    def _connections(self) -> list[tuple[Any, Callable[..., None]]]:
        return [*super()._connections(), (self._project.layersRemoved, self._layers_removed)]

    def _start_afresh(self, layer: Any) -> None:
        self._remove_preview()
        self.keep.setEnabled(False)

    def _pole_toggled(self, is_on: bool) -> None:
        self._show_row(self.year, is_on)
        self.refresh()

    def _filter_changed(self) -> None:
        self._show_sliders()
        self.refresh()

    def _show_sliders(self) -> None:
        shown = self.sliders.values()
        for slider in self._sliders.values():
            slider.setVisible(slider in shown)
        text = DECLARATIONS[self.filter.currentData()].text
        self.about.setText(f"{text.shows}\n\nWhat it needs: {text.needs}")

    def _layers_removed(self, ids: list[str]) -> None:
        """A preview that the user removed stays away until a control is touched."""
        if self.preview.id in ids:
            self._is_dismissed = True
            self._remove_preview()

    def _remove_preview(self) -> None:
        self.preview.remove()
        self._hide_from_the_list()

    def _values(self) -> dict[str, Any]:
        return {name: slider.value() for name, slider in self.sliders.items()}

    def _ask(self) -> None:
        layer = self.grid.currentLayer()
        if self._is_dismissed or not self._is_ready:
            return
        run = EDGE_FILTERS[self.filter.currentData()]
        self._is_refused = False
        try:
            source, values = GRID[0].read(layer, QgsProcessingContext()), self._values()
        except InputError as error:
            self._is_refused = True
            self._show_failure(plain(str(error)))
            return
        band = max(self.band.currentBand(), 1)
        first = self.clean.isChecked(), self.year.value() if self.pole.isChecked() else None
        wish = Wish(source, band, run, values, *first, self._box_in_view(layer))
        self.worker.ask(wish, afresh=not (self.preview.layer and self.keep.isEnabled()))

    def _show_result(self) -> None:
        result, layer = self.worker.collect(), self.grid.currentLayer()
        if self._is_refused:  # It was asked for before the controls went wrong.
            if isinstance(result, Preview):
                result.discard()
        elif isinstance(result, str):
            self._show_failure(result)
        elif isinstance(result, Preview):
            self.preview.show(result, f"Preview: {result.title}", layer.crs())
            self._hide_from_the_list(self.preview.layer)
            if self._is_dismissed:
                self._remove_preview()
            for slider in self._sliders.values():
                slider.fit_to_grid(result.cell, result.step)
            self._say(f"{self.preview.obstacle()} {result.remark}".strip())
            self.keep.setEnabled(True)

    def _show_failure(self, message: str) -> None:
        """Say why, and take away a map that no longer belongs to the controls."""
        self._remove_preview()
        self._say(message)
        self.keep.setEnabled(False)

    def _say(self, text: str) -> None:
        self.remark.setText(labelled(text, DECLARATIONS[self.filter.currentData()].parameters))

    def _keep(self) -> None:
        try:
            steps = [(self.filter.currentData(), self._values())]
        except InputError as error:
            self._show_failure(plain(str(error)))
            return
        if self.pole.isChecked():
            steps.insert(0, ("reducetopole", {"DATE": str(self.year.value())}))
        steps[0][1]["CLEAN"] = self.clean.isChecked()
        steps[0][1]["BAND"] = max(self.band.currentBand(), 1)
        run_in_turn(steps, self.grid.currentLayer())
