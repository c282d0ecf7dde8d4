"""Reads the signs of flight lines in the spectra of a few samples of a grid.

Gridding is smooth between the lines and bends at them, so the grid's roughness rises and falls with
the line spacing, even where the lines are perfectly levelled. That gives one sharp peak in the
spectrum of the roughness. Where noise hides it, stripes can still give the heading away, as a ray
in the spectrum of the grid itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base import Array
from ..base.gaps import local_mean
from ..base.lazy_scipy import fft, ndimage
from ..base.resampling import sampled
from ..engine.stencils import roughness
from .parallel_lines import ParallelLines

SAME_HEADING = 3.0  # degrees within which two sets of lines have one heading
# A peak needs this many times the power round it, must vary the roughness by this share, and must
# vary it this many times more than the other periods in its direction do.
_LEAST_PROMINENCE, _LEAST_MODULATION, _OVER_RAY = 35.0, 0.08, 5.5
_WIDEST, _FEWEST_LINES = 30, 18  # cells between lines, and lines across a sample
_MOST_PEAKS, _MOST_RAYS = 4, 6
_OVERTONES = 8  # of a period, that may be strong enough to pass for peaks themselves
_MOST_TRIED = 2000  # frequencies, from the strongest down, which bounds the time on a busy spectrum
# Cells over which the roughness is balanced: wider than the line spacing, so that its rise and fall
# remain, and narrower than most anomalies. Stripes need less room.
_PEAK_WINDOW, _RAY_WINDOW = 13, 9
_CLOSER_BLOCK = 0.7, 0.9  # the spacing of a block of infill lines, over that of the rest
_ON_AXIS = math.radians(0.08)  # Lines this near to the rows or columns need no interpolation.
# Rays are tried this many degrees apart, between these cycles per cell. Geology has the lower
# frequencies, and noise the higher.
_RAY_STEP, _RAY_BAND = 0.125, (0.04, 0.35)


@dataclass(frozen=True)
class Peak:
    """A period in the roughness: how far it stands out, and by what share the roughness varies."""

    lines: ParallelLines
    prominence: float
    modulation: float


def roughness_peaks(samples: Sequence[Array]) -> list[Peak]:
    """The strongest period of the roughness in each of a few directions, the strongest first."""
    sizes = [np.abs(_balanced(roughness(roughness(sample)), _PEAK_WINDOW)) for sample in samples]
    sizes = [size / np.nanmean(size) - 1 for size in sizes if np.nansum(size) > 0]
    if not sizes:
        return []
    power = _power(sizes)
    # The background is a mean over many frequencies. Logarithms keep a peak from raising its own,
    # and their mean is low by Euler's γ.
    logs = ndimage.uniform_filter(np.log(power[::2, ::2] + 1e-30), 21, mode="wrap")
    background = np.exp(logs + np.euler_gamma).repeat(2, axis=0).repeat(2, axis=1)
    peaks: list[Peak] = []
    rows, columns = np.nonzero(power > _LEAST_PROMINENCE * background)
    for index in np.argsort(-power[rows, columns])[:_MOST_TRIED]:
        at = rows[index], columns[index]
        lines, modulation = _summit(power, *at), 2 * math.sqrt(power[at])
        if modulation < _LEAST_MODULATION or len(peaks) == _MOST_PEAKS:
            break
        if not any(at):
            continue
        stronger = next(
            (peak for peak in peaks if lines.angle_to(peak.lines) <= SAME_HEADING), None
        )
        if stronger is None:
            peaks.append(Peak(lines, float(power[at] / background[at]), modulation))
            continue
        # Of two blocks of one survey, the one with the closer lines speaks for both.
        is_closer = _CLOSER_BLOCK[0] < lines.cells / stronger.lines.cells < _CLOSER_BLOCK[1]
        if is_closer and 2 * modulation > stronger.modulation:
            peaks[peaks.index(stronger)] = replace(stronger, lines=lines)
    # Evenly spaced bodies give a longer period, and its overtones are no flight lines either.
    widest = min(_WIDEST, max(sizes[0].shape) / _FEWEST_LINES)
    for too_long in [peak for peak in peaks if peak.lines.frequency <= 1 / widest]:
        peaks = [p for p in peaks if not _is_overtone(p.lines, too_long.lines, min(sizes[0].shape))]
    return [p for p in peaks if p.modulation > _OVER_RAY * _modulation_on_ray(power, p.lines)]


def striped_directions(sample: Array) -> list[ParallelLines]:
    """The directions of a grid's rows and columns, and those in which it is most striped."""
    power = _power([_balanced(roughness(sample), _RAY_WINDOW)])
    angles, side = np.radians(np.arange(0, 180, _RAY_STEP)), len(power)
    radii = np.arange(_RAY_BAND[0] * side, _RAY_BAND[1] * side)
    rays = _between(
        power, np.array([np.outer(np.sin(angles), radii), np.outer(np.cos(angles), radii)])
    )
    # Stripes have power all along their ray, so a mean of logarithms favours them over one peak.
    # The power is first summed in about fifteen parts, so that no chance minimum counts.
    parts = np.add.reduceat(rays, np.arange(0, len(radii), side // 50), axis=1)
    score = np.log(parts + 1e-30).mean(axis=1)
    # A ray must stand over the 20° round it, and be the highest within 2° either way.
    score -= ndimage.median_filter(score, round(20 / _RAY_STEP) + 1, mode="wrap")
    highest = ndimage.maximum_filter1d(score, round(4 / _RAY_STEP) + 1, mode="wrap")
    summits = np.flatnonzero(score == highest)
    best = angles[summits[np.argsort(-score[summits])[:_MOST_RAYS]]]
    found = [ParallelLines(math.sin(angle), math.cos(angle)) for angle in best]
    return [ParallelLines(0, 1), ParallelLines(1, 0), *found]


def _is_overtone(lines: ParallelLines, of: ParallelLines, side: int) -> bool:
    """Whether this is the other frequency or an overtone of it, as near as `side` cells can tell.

    The cells fold a high overtone of oblique lines back, which gives it a heading of its own.
    """
    overtones = np.outer(np.arange(-_OVERTONES, _OVERTONES + 1), (of.per_row, of.per_column))
    apart = (overtones - (lines.per_row, lines.per_column) + 0.5) % 1 - 0.5
    return bool(np.hypot(*apart.T).min() < 1 / side)


def _balanced(values: Array, window: int) -> Array:
    """The values over their local size, held within ±1, so that quiet ground counts as much."""
    size = local_mean(np.abs(values), partial(ndimage.uniform_filter, size=window))
    return np.tanh(values / (1.5 * np.abs(size) + 1e-30)).astype(np.float32)


def _power(grids: Sequence[Array]) -> Array:
    """The mean power spectrum, scaled so that a wave's amplitude is twice the root of its peak."""
    side, total = 2 * fft.next_fast_len(max(256, *grids[0].shape)), np.zeros(())
    for grid in grids:  # Each is tapered over its outer eighth.
        inward = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5 for n in grid.shape)
        down, along = (np.sin(np.pi / 2 * np.minimum(8 * d / len(d), 1)) ** 2 for d in inward)
        taper = (np.outer(down, along) * np.isfinite(grid)).astype(np.float32)
        spectrum = fft.fft2(np.nan_to_num(grid) * taper, (side, side)) / (taper.sum() + 1e-9)
        total = total + (spectrum.real**2 + spectrum.imag**2)
    return total / len(grids)


def _modulation_on_ray(power: Array, lines: ParallelLines) -> float:
    """The usual modulation of the periods near this one, in its direction.

    A swarm of dykes gives all of them some, and one has the most by chance.
    """
    where = np.outer((lines.per_row, lines.per_column), np.linspace(0.5, 1.5, 60)) * len(power)
    return 2 * math.sqrt(np.median(_between(power, where)))


def _between(power: Array, where: Array) -> Array:
    """A spectrum at fractional rows and columns, which may be negative."""
    return sampled(np.pad(power, (0, 1), "wrap"), where % len(power))


def _summit(power: Array, row: int, column: int) -> ParallelLines:
    """The frequency of a peak, to a fraction of a step, from a parabola through its logarithm."""
    side, near = len(power), np.arange(-1, 2)
    cuts = power[(row + near) % side, column], power[row, (column + near) % side]
    frequencies = []
    for index, (before, top, after) in zip((row, column), np.log(np.add(cuts, 1e-30)).tolist()):
        shift = (after - before) / (2 * max(2 * top - before - after, abs(after - before), 1e-9))
        frequencies.append(((index + shift) / side + 0.5) % 1 - 0.5)
    least = _ON_AXIS * math.hypot(*frequencies)
    return ParallelLines(*(float(f) if abs(f) > least else 0.0 for f in frequencies))
