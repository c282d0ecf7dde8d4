"""The part of the panel that goes through the lines, and takes the user's verdict on each."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QPushButton, QWidget

from ...algorithms.display.styles import KIND_LABELS
from ...algorithms.display.verdicts import ACCEPTED, CORRECTED, REJECTED, VERDICT
from ...algorithms.framework import plain
from ...core.base import InputError
from ..grid_dock import paragraph, soon
from .neighbours import will_last
from .review import Review

_BUTTONS = {  # the label and the hint of each, row by row
    "accept": ("Accept", "The line is right."),
    "reject": ("Reject", "The line stays in its layer, but is left off the sheet."),
    "back": ("◂ Back", "Go to the line before."),
    "next": ("Next ▸", "Go to the longest and surest line that is not yet checked."),
    **{kind: (kind.title(), f"Name the line “{label}”.") for kind, label in KIND_LABELS.items()},
    "add": ("Add a line", "Click its vertices on the map, and end it with a right click."),
    "save": ("Save edits", "Write the verdicts and the new lines to the layer's file."),
}


class LineControls(QWidget):
    moved = pyqtSignal()  # to another line
    edited = pyqtSignal()  # here, or anywhere else in QGIS

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._review: Review | None = None
        self._news = ""
        self.status = paragraph()
        self.buttons = {name: QPushButton(label) for name, (label, _) in _BUTTONS.items()}
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.status, 0, 0, 1, 4)
        for number, (name, button) in enumerate(self.buttons.items()):
            button.setToolTip(_BUTTONS[name][1])
            button.setCheckable(name in ("accept", "reject", *KIND_LABELS))
            button.clicked.connect(partial(self._press, name))
            layout.addWidget(button, 1 + number // 4, number % 4)
        self._layout = layout
        self._soon = soon(self, self._layer_edited)
        self.update_buttons()

    @property
    def review(self) -> Review | None:
        is_alive = self._review is not None and not sip.isdeleted(self._review.layer)
        return self._review if is_alive else None

    def add_to_last_row(self, *buttons: QPushButton) -> None:
        for number, button in enumerate(buttons, len(self.buttons)):
            self._layout.addWidget(button, 1 + number // 4, number % 4)

    def set_layer(self, layer: Any) -> None:
        old = self.review and self.review.layer
        for one, is_new in ((old, False), (layer, True)):
            for signal in () if one is None else _changes_of(one):
                (signal.connect if is_new else signal.disconnect)(self._note_change)
        self._review = None if layer is None else Review(layer)
        self.update_buttons()

    def update_buttons(self) -> None:
        review = self.review
        has_line = review is not None and review.current is not None
        verdict, kind = (review.verdict, review.text_of("kind")) if review else ("", "")
        pressed = {kind, {ACCEPTED: "accept", CORRECTED: "accept", REJECTED: "reject"}.get(verdict)}
        for name, button in self.buttons.items():
            button.setEnabled(has_line if button.isCheckable() else review is not None)
            button.setChecked(name in pressed)
        if review is None:
            self.status.setText("Choose a layer of lines to check them.")
            return
        self.buttons["back"].setEnabled(review.can_go_back)
        self.buttons["save"].setEnabled(review.layer.isModified())
        sentences = [self._news, "{:,} of {:,} lines are checked.".format(*review.counts())]
        if has_line:
            sentences.insert(1, f"This one is {plain(verdict) or 'not checked'}.")
        if not will_last(review.layer):
            sentences.append(
                "The layer is temporary: export it, or QGIS deletes it when it closes."
            )
        self.status.setText(" ".join(filter(None, sentences)))

    def _press(self, name: str, *_: object) -> None:
        if (review := self.review) is None:
            return
        actions: dict[str, Callable[[], object]] = {
            "accept": review.accept,
            "reject": partial(review.store, "Reject a line", {VERDICT: REJECTED}),
            "back": review.go_back,
            "next": partial(self._go_on, review),
            "add": partial(self._add_a_line, review),
            "save": partial(self._save, review),
            **{kind: partial(review.rename, kind) for kind in KIND_LABELS},
        }
        self._news = ""
        self._iface.setActiveLayer(review.layer)  # Undo works on the active layer.
        try:
            actions[name]()
        except InputError as error:
            self._news = plain(str(error))
        self.update_buttons()
        if name in ("back", "next"):
            self.moved.emit()

    def _go_on(self, review: Review) -> None:
        if not review.go_on():
            self._news = "No line is left to check."

    def _add_a_line(self, review: Review) -> None:
        review.start_editing()
        self._iface.actionAddFeature().trigger()

    def _save(self, review: Review) -> None:
        if not review.layer.commitChanges(False):
            reasons = " ".join(review.layer.commitErrors())[:300]
            raise InputError(f"The edits could not be saved, and are still in QGIS. {reasons}")

    def _note_change(self, *_: object) -> None:
        self._soon.start(0)

    def _layer_edited(self) -> None:
        self.update_buttons()
        self.edited.emit()


def _changes_of(layer: Any) -> tuple[Any, ...]:
    return layer.undoStack().indexChanged, layer.afterCommitChanges, layer.editingStopped
