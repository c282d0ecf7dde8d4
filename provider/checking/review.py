"""Goes through a layer's lines, and stores what the user says of each as an edit of that layer."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
)

from ...algorithms.display import line_editing, styles
from ...algorithms.display.verdicts import ACCEPTED, CORRECTED, VERDICT
from ...algorithms.files import crs, ground
from ...algorithms.framework.parameters import is_unset, wkt_of
from ...algorithms.running.vector_files import new_field
from ...core.base import InputError

# The lines that matter most are the long and sure ones.
_WORTH = (
    "coalesce(try(to_real(attribute('confidence'))), attribute('strength'), 1) * length($geometry)"
)


class Review:
    """`current` is the line that is being checked. Edits and undo are QGIS's own."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        self._seen: list[int] = []  # the ids of the lines that were shown, with the current last
        self._is_current = False
        if line_editing.is_ours(layer.fields().names()):
            self._prepare()

    @property
    def current(self) -> QgsFeature | None:
        """None also once the line has been deleted."""
        line = self.layer.getFeature(self._seen[-1]) if self._is_current else None
        return line if line is not None and line.isValid() and line.hasGeometry() else None

    @property
    def can_go_back(self) -> bool:
        return len(self._seen) > (1 if self._is_current else 0)

    def text_of(self, name: str) -> str:
        """An attribute of the current line, or nothing."""
        line, index = self.current, self.layer.fields().lookupField(name)
        return "" if line is None or index < 0 or is_unset(line[index]) else str(line[index])

    @property
    def verdict(self) -> str:
        """That of the current line, or nothing."""
        return "" if (line := self.current) is None else self._verdict_reader()(line)

    def counts(self) -> tuple[int, int]:
        """The lines that have a verdict or are the user's own, and all of them."""
        return len(self._checked()), self.layer.featureCount()

    def pick(self, point: QgsPointXY, box: QgsRectangle) -> bool:
        """Go to the nearest line that enters a box. Returns whether there is one."""
        request = QgsFeatureRequest(box).setFlags(QgsFeatureRequest.Flag.ExactIntersect)
        place = QgsGeometry.fromPointXY(point)
        near = {one.id(): one.geometry().distance(place) for one in self.layer.getFeatures(request)}
        if near:
            self._go_to(min(near, key=near.__getitem__))
        return bool(near)

    def let_go(self) -> None:
        self._is_current = False

    def go_on(self) -> bool:
        """Go to the unchecked line that matters most. One that was skipped comes round again."""
        waiting, seen, checked = None, set(self._seen), self._checked()
        for line in self.layer.getFeatures(QgsFeatureRequest().addOrderBy(_WORTH, False)):
            if line.id() in checked or not line.geometry().length() > 0:
                continue
            if line.id() not in seen:
                self._go_to(line.id())
                return True
            if waiting is None or self._seen.index(line.id()) < self._seen.index(waiting):
                waiting = line.id()
        if waiting is not None:
            self._go_to(waiting)
        return waiting is not None

    def go_back(self) -> None:
        if self._is_current and self.can_go_back:
            self._seen.pop()
        self._is_current = bool(self._seen)

    def accept(self) -> None:
        if self.text_of(VERDICT) != CORRECTED:
            self.store("Accept a line", {VERDICT: ACCEPTED})

    def rename(self, kind: str) -> None:
        if kind == self.text_of("kind"):
            self.accept()
            return
        has_kinds = self.layer.fields().lookupField("kind") >= 0
        self.store("Change a line's kind", {"kind": kind, VERDICT: CORRECTED})
        if line_editing.is_ours(self.layer.fields().names()) and not has_kinds:
            self.layer.setRenderer(styles.structure_renderer())  # Its own style shows no kinds.
            self._prepare()

    def store(self, title: str, values: dict[str, str]) -> None:
        """Change the current line in one step that can be undone. Missing fields are added."""
        if (line := self.current) is None:
            return
        layer = self.layer
        self.start_editing()
        layer.beginEditCommand(title)
        for name, value in values.items():
            if layer.fields().lookupField(name) < 0:
                layer.addAttribute(new_field(name, is_text=True))
            index = layer.fields().lookupField(name)
            field = layer.fields().at(index) if index >= 0 else None
            can_hold = field and not field.isNumeric() and not 0 < field.length() < len(value)
            # The last argument keeps the strike and the length as they are.
            if not (can_hold and layer.changeAttributeValue(line.id(), index, value, None, True)):
                layer.destroyEditCommand()
                raise InputError(
                    f"“{layer.name()}” cannot take “{value}” in a field “{name}”: export it as a "
                    "GeoPackage, and rename any field of that name that is not text."
                )
        layer.endEditCommand()
        self._prepare()

    def start_editing(self) -> None:
        if not (self.layer.isEditable() or self.layer.startEditing()):
            raise InputError(
                f"“{self.layer.name()}” cannot be edited: export it as a GeoPackage first."
            )

    def _checked(self) -> set[int]:
        """QGIS 3.22 overlooks the unsaved values of a new field when it filters by them."""
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        request.setSubsetOfAttributes([VERDICT, *line_editing.RANKS], self.layer.fields())
        said = self._verdict_reader()
        return {line.id() for line in self.layer.getFeatures(request) if said(line)}

    def _verdict_reader(self) -> Callable[[QgsFeature], str]:
        """A line that the user added has no rank, and needs no verdict."""
        fields = self.layer.fields()
        verdict, *ranks = map(fields.lookupField, (VERDICT, *line_editing.RANKS))
        rank = (
            next((i for i in ranks if i >= 0), -1) if line_editing.is_ours(fields.names()) else -1
        )

        def said(line: QgsFeature) -> str:
            if verdict >= 0 and not is_unset(line[verdict]):
                return str(line[verdict])
            return "your own" if rank >= 0 and is_unset(line[rank]) else ""

        return said

    def _go_to(self, line: int) -> None:
        self._seen = [*(other for other in self._seen if other != line), line]
        self._is_current = True

    def _prepare(self) -> None:
        layer, middle = self.layer, self.layer.extent().center()
        wkt = wkt_of(layer.crs()) or crs.for_features("metres")
        try:
            metres = ground.metres_in_units(wkt, middle.x(), middle.y(), layer.name())
        except InputError:  # An empty layer lies nowhere.
            metres = 1.0, 1.0
        line_editing.prepare(layer, metres)
