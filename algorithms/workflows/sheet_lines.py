"""The lines of a map sheet: how they are drawn, how they strike, and who drew or checked them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from qgis.core import QgsFeatureRenderer, QgsRectangle

from ...core.base import Array
from ...core.lines.polylines import Polylines
from ..display import line_editing, styles, verdicts
from ..files.raster import Raster
from ..framework import figure, plain
from ..running.shapes import Shapes, paths_of
from .sheet_room import draw_only, shortest_line

Table = Mapping[str, Array]
CAUTION = "The lines were drawn automatically, and have not been checked on the ground."
# A line's class on a sheet. QGIS lists a class in a legend only for a line with its very value.
_WORD = "lower(trim(attribute('kind')))"
_KNOWN = ", ".join(f"'{kind}'" for kind in styles.KIND_LABELS)
_OTHER = "other"
_KIND = f"if({verdicts.IS_KEPT}, if({_WORD} IN ({_KNOWN}), {_WORD}, '{_OTHER}'), NULL)"


class SheetLines:
    """`shapes` are the lines that are printed: those within the `frame` that were not rejected.

    If there is no room for all, the shortest of the plugin's unchecked lines are left out. A caller
    that could not hold those gives only their columns of the `tables`, as `too_short`.
    """

    def __init__(
        self, lines: Shapes, raster: Raster, frame: QgsRectangle, too_short: Table | None = None
    ) -> None:
        said = lines.words(verdicts.VERDICT)
        is_on_it = np.array([one.intersects(frame) for one in lines.geometries], bool)
        is_kept = is_on_it & (said != verdicts.REJECTED)
        self._raster, self._frame = raster, frame
        self._is_ours = line_editing.is_ours(lines.attributes)
        self._rank = next((name for name in line_editing.RANKS if name in lines.attributes), "")
        is_added = np.isnan(lines.numbers(self._rank)) & self._is_ours
        self._added = int((is_kept & is_added).sum())
        self._said = said[is_on_it & ~is_added]  # of all the others that were given

        may_go = is_kept & ~is_added & ~np.isin(said, verdicts.CONFIRMED) & self._is_ours
        lengths = np.where(may_go, lines.numbers("length_m"), np.nan)
        unseen = too_short["length_m"] if too_short else np.empty(0)
        self.shortest = shortest_line(np.append(lengths, unseen), raster)
        goes = np.nan_to_num(lengths, nan=np.inf) < self.shortest
        self.shapes = lines.only(is_kept & ~goes)
        self._too_short = [self._table_of(lines.only(goes)), *([too_short] if too_short else [])]
        self._drawn, self.left_out = len(self._said) + len(unseen), int(goes.sum()) + len(unseen)
        self._are_worms = self._is_ours and "height_m" in lines.attributes
        self.kinds = [kind for kind in styles.KIND_LABELS if kind in self.shapes.words("kind")]

    @property
    def subject(self) -> list[str]:
        """What the lines are, for a subtitle."""
        others = len(self.shapes) > np.isin(self.shapes.words("kind"), self.kinds).sum()
        if self.kinds or not others:
            return [f"{kind}s" for kind in self.kinds] + (["other lines"] if others else [])
        return ["worms" if self._are_worms else "traced edges" if self._is_ours else "lines"]

    def renderer(self) -> QgsFeatureRenderer:
        renderer = self._pens()
        if self.shortest:
            is_added = f"attribute('{self._rank}') IS NULL"
            is_long = f"attribute('length_m') >= {self.shortest!r}"
            draw_only(renderer, f"{is_long} OR {verdicts.IS_CONFIRMED} OR {is_added}")
        return renderer

    def _pens(self) -> QgsFeatureRenderer:
        if self.kinds or not self.shapes:
            renderer = styles.structure_renderer(is_ours=self._is_ours)
            renderer.setClassAttribute(_KIND)
            renderer.updateCategoryValue(len(styles.KIND_LABELS), _OTHER)
            return renderer
        if self._are_worms:
            heights = self.shapes.numbers("height_m")
            return styles.add_catch_all(styles.height_renderer(heights[np.isfinite(heights)]))
        if self._is_ours:
            return styles.ranked_renderer(self._rank)
        return styles.plain_renderer(plain(self.shapes.name))

    @cached_property
    def _measured(self) -> tuple[Polylines, Array]:
        """The parts of the lines within the frame, on the grid's cells, and the line of each."""
        parts, owners = [np.empty((0, 2))], []
        for index, geometry in enumerate(self.shapes.geometries):
            is_inside = self._frame.contains(geometry.boundingBox())
            for path in paths_of(geometry if is_inside else geometry.clipped(self._frame)):
                if len(path) > 1:
                    parts.append(path)
                    owners.append(index)
        line = np.repeat(np.arange(len(owners)), [len(part) for part in parts[1:]])
        cells = self._raster.layout.to_cells(*np.vstack(parts).T)
        return Polylines(cells, line, np.zeros(line.size)), np.array(owners, int)

    @cached_property
    def rose(self) -> Array:
        """The metres of line in each sector."""
        return self._measured[0].rose(self._raster.cell.steps)

    @property
    def rose_caption(self) -> str:
        if not self.rose.any():
            return "There are no lines."
        return (
            f"Strikes of {_counted(len(self.shapes), 'line')}, {distance(self.rose.sum())}.\n"
            f"Outer ring: {distance(self.rose.max())} in 10°."
        )

    @property
    def tables(self) -> list[Table]:
        """The columns for a report. Printed lines are measured, since they may have been edited."""
        parts, owners = self._measured
        lengths = np.bincount(owners, parts.lengths(self._raster.cell.steps), len(self.shapes))
        return [{**self._table_of(self.shapes), "length_m": lengths}, *self._too_short]

    def _table_of(self, lines: Shapes) -> Table:
        return {
            "kind": lines.words("kind"),
            "confidence": lines.numbers("confidence" if self._is_ours else ""),
            "length_m": lines.numbers("length_m"),
            "depth_m": lines.numbers("depth_m"),
        }

    @property
    def history(self) -> str:
        """Some sentences on what was drawn automatically, and what the user checked or added."""
        deeds = {
            "accepted": verdicts.ACCEPTED,
            "given another kind": verdicts.CORRECTED,
            "rejected (left out)": verdicts.REJECTED,
        }
        counts = {deed: int((self._said == word).sum()) for deed, word in deeds.items()}
        drawn, checked = self._drawn, sum(counts.values())
        if not self._is_ours:
            sentences = [
                f"The lines are from “{plain(self.shapes.name)}”, and are not the plugin's."
            ]
        elif self._added or checked:
            sentences = [f"The plugin drew {_counted(drawn, 'line')} automatically."]
        else:
            return CAUTION
        if checked:
            done = [f"{count:,} {deed}" for deed, count in counts.items() if count]
            sentences.append(f"The user checked {checked:,} of them: {listed(done)}.")
        if self._is_ours and drawn > checked:
            sentences.append(
                f"The other {_were(drawn - checked)} not checked."
                if checked
                else "None was checked."
            )
        if self._added:
            sentences.append(f"The user added {_counted(self._added, 'line')}.")
        return " ".join(sentences)

    @property
    def advice(self) -> str:
        """How to read the widths and the kinds, if the plugin gave them."""
        if not (self._is_ours and self.kinds and self._rank == "confidence"):
            return ""
        return (
            "Of two lines of one kind, the wider is the surer. A line's place is surer than its "
            "kind."
        )


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _were(count: int) -> str:
    return f"{count:,} was" if count == 1 else f"{count:,} were"


def distance(metres: float) -> str:
    return f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
