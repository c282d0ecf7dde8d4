"""Lines that are traced in blocks are those that are traced in one piece."""

import numpy as np
import pytest
from scipy import ndimage
from synthetic import scenes

from pfedges import core
from pfedges.core.base import margins
from pfedges.core.lines.polylines import Polylines


def traced(monkeypatch, side, values, **options):
    monkeypatch.setattr(margins, "SIDE", side)
    return core.trace_edges(values, 1, **options)


def outlines(lines):
    """Each line's box and length, which do not depend on the end from which it is followed."""
    boxes = [[*line.min(axis=0), *line.max(axis=0)] for line in lines.vertices]
    rows = np.column_stack([boxes, lines.attributes["length_m"], lines.attributes["strength"]])
    return set(map(tuple, rows.round(3).tolist()))


@pytest.mark.parametrize("follow", ["maxima", "minima", "zero"])
@pytest.mark.parametrize("is_rounded", [False, True])
def test_a_busy_map_has_the_same_lines(monkeypatch, follow, is_rounded):
    """Rounded values put crossings exactly on the cells, and so on the seams."""
    # A marginal corner may depend on the end from which its line is followed, seam or no seam.
    monkeypatch.setattr(Polylines, "cut_at_corners", lambda lines, _: lines)
    rng = np.random.default_rng(1)
    values = 100 * ndimage.gaussian_filter(rng.normal(size=(230, 260)), 2)
    values = np.where(
        scenes.outline(values.shape, rng), values.round(0 if is_rounded else 9), np.nan
    )
    whole, blocks = (
        outlines(traced(monkeypatch, side, values, follow=follow)) for side in (360, 70)
    )
    assert len(whole) > 100 and blocks == whole


def test_a_spiral_through_every_block_is_one_line_and_a_ring_is_closed(monkeypatch):
    z = np.add.outer(1j * np.arange(-100, 101), np.arange(-100, 101))
    spiral = np.where((abs(z) > 25) & (abs(z) < 98), np.cos(abs(z) / 3 - np.angle(z)), np.nan)
    whole, blocks = (traced(monkeypatch, side, spiral) for side in (360, 40))
    assert len(blocks) == 1 and blocks.attributes["length_m"][0] > 1200
    assert outlines(blocks) == outlines(whole)

    ring = traced(monkeypatch, 40, abs(z) - 80.3, follow="zero")
    assert len(ring) == 1 and (ring.vertices[0][0] == ring.vertices[0][-1]).all()
    assert ring.attributes["length_m"][0] == pytest.approx(2 * np.pi * 80.3, rel=1e-3)
    assert np.hypot(*np.diff(ring.vertices[0], axis=0).T).min() > 0
