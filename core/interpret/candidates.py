"""Finds the lines that could be contacts, and measures the features by which each is judged."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base import Array, Cell, each, stage
from ..base.lazy_scipy import ndimage
from ..clean.denoising import denoised
from ..clean.noise_level import noise_gain, noise_level
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, Precision, Regional, length, norm, ratio
from ..engine.field import Field, compute, padded_of
from ..fill.pyramid import LEAST_SIDE
from ..prepare.spectrum import radial_spectrum
from .polylines import Polylines
from .tracing import crests

# Beyond this ratio of signal to noise, more of it makes a line no truer.
_CLEAR = 30.0
_BROAD = 4  # times the fine scale


@dataclass(frozen=True)
class View:
    """The field's downward derivative of this order, continued upward and blurred, in metres."""

    order: float
    height: float
    blur: float

    def response(self, east: Array, north: Array) -> Array:
        k = length(east, north)
        return k**self.order * np.exp(-np.minimum(k * self.height + (k * self.blur) ** 2 / 2, 60))

    def grid(self, f: Derivatives) -> Expression:
        precision = Precision.WHITENED if self.order >= 1 else Precision.PLAIN
        return f.transformed(self.response, precision=precision)

    def noise(self, cell: Cell) -> float:
        """The RMS gradient that white noise of unit size gives."""
        return noise_gain(
            lambda east, north: length(east, north) * self.response(east, north), cell
        )


@dataclass(frozen=True)
class Scale:
    """A denoised survey, and the blur and the derivative with which edges are sought in it."""

    field: Field
    noise: float
    blur: float  # metres
    order: float  # of the derivative that places an edge, and parts it from its neighbours
    stride: int = 1  # of the survey's cells in one of this field's

    @property
    def heights(self) -> tuple[float, float, float]:
        """The continuation heights at which an edge must hold."""
        return 0, 3 * self.blur, 6 * self.blur

    @property
    def cells(self) -> float:
        """The blur, in this field's cells."""
        return self.blur / padded_of(self.field)[1].size


def fine_scale(field: Field) -> Scale:
    """Denoise the survey, and choose the least blur that its noise allows."""
    with stage(0, 0.3):
        noise = noise_level(field) or 1.0
        blur = _finest_blur(field, noise)
    with stage(0.3, 1):
        return Scale(denoised(field, noise), noise, blur, 1.5)


def broad_scale(fine: Scale) -> Scale | None:
    """A coarser copy of the survey, for deep edges and sparse stations, if it is large enough."""
    _, cell = padded_of(fine.field)
    blur = _BROAD * fine.blur
    (smooth,) = compute(fine.field, lambda f: [View(0, 0, 0.6 * blur).grid(f) + Regional()])
    coarse = smooth[::_BROAD, ::_BROAD]
    if min(coarse.shape) < 4 * LEAST_SIDE or np.isfinite(coarse).sum() < (4 * LEAST_SIDE) ** 2:
        return None
    field = Field(coarse, replace(cell, dx=_BROAD * cell.dx, dy=_BROAD * cell.dy))
    return Scale(field, fine.noise / _BROAD, blur, 0.5, _BROAD)


def find_candidates(scale: Scale) -> tuple[Polylines, dict[str, Array]]:
    """Candidate lines, and the features that the classifier scores at each of their vertices."""
    field, noise, blur = scale.field, scale.noise, scale.blur
    _, cell = padded_of(field)
    views = {
        "sharp": View(scale.order, 0, blur),
        "plain": View(0, 0, blur),
        "raised": View(min(scale.order, 1), scale.heights[1], blur),
        "far": View(0, scale.heights[2], blur),
    }

    def describe(f: Derivatives) -> list[Expression]:
        gradients = {name: f.gradient(view.grid(f)) for name, view in views.items()}
        sizes = {name: norm(*gradient) for name, gradient in gradients.items()}

        def crest(name: str) -> Expression:
            """The sine of TAHG: 1 on a crest of the gradient, and negative far from one."""
            down = f.vertical(sizes[name])
            return down / norm(down, f.horizontal(sizes[name]))

        east, north = (part / sizes["sharp"] for part in gradients["sharp"])

        def alignment(name: str) -> Expression:
            """The cosine between two gradients. A side lobe's points the wrong way."""
            return (east * gradients[name][0] + north * gradients[name][1]) / sizes[name]

        across = [a * east + b * north for a, b in (cell.rates * cell.size).tolist()]
        clarity = [
            sizes[name] / (noise * views[name].noise(cell)) for name in ("sharp", "plain", "far")
        ]
        return [
            *across,
            *clarity,
            crest("sharp"),
            crest("raised"),
            *map(alignment, ("plain", "raised")),
        ]

    with stage(0, 0.6):
        down, along, sharp, plain, far, crest, *agreements = compute(field, describe)
    with stage(0.6, 0.9):
        down[~((crest > 0) & (sharp > 1e-3))] = np.nan
        lines = crests(sharp, (down, along))
        lines = lines.only(lines.lengths() > 3)
    nearby = ndimage.maximum_filter(np.nan_to_num(sharp), 2 * round(3 * scale.cells) + 1)
    with stage(0.9, 1):
        grids = [*agreements, plain, far, sharp, nearby]
        *agreements, plain, far, sharp, nearby = each(lines.sample, grids)
    features = dict(zip(("crest", "alignment", "raised alignment"), agreements))
    for name, clarity in (("clarity", plain), ("far clarity", far)):
        features[name] = np.log(np.clip(clarity, 0.01, _CLEAR))
    features["dominance"] = np.log(np.clip(ratio(sharp, nearby), 0.02, 1))
    features["length"] = np.log(np.minimum(lines.lengths() / scale.cells, 100))[lines.line]
    return lines, features


def _finest_blur(field: Field, noise: float) -> float:
    """A blur that ends the spectrum about where the noise drowns it, and at least a cell wide."""
    _, cell = padded_of(field)
    spectrum = radial_spectrum(field)
    drowned = spectrum.power < 2 * (noise * cell.size) ** 2
    onset = spectrum.wavenumber[np.argmax(drowned) if drowned.any() else -1]
    return max(1.1 * max(cell.dx, cell.dy), min(float(0.7 / onset), 6 * cell.size))
