"""Edge filters of the gravity gradient tensor. Nothing measured is differentiated again."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import POSITIVE, Array, InputError, as_grid, require_choice
from ..engine.expressions import length, ratio

COMPONENTS = ("xx", "xy", "xz", "yy", "yz", "zz")
AXES = ("east-north-down", "north-east-down", "east-north-up")


class Tensor:
    """Grids of the gravity gradient tensor in one unit, kept with x east, y north and z down.

    `axes` says what x, y and z mean in the grids given: "east-north-down", "north-east-down" or
    "east-north-up". Without `zz`, it is ``-xx - yy``. A cell that is empty in one component is
    empty in all.
    """

    def __init__(
        self, *, xx: Any, xy: Any, xz: Any, yy: Any, yz: Any, zz: Any = None, axes: str = AXES[0]
    ) -> None:
        require_choice("AXES", axes, AXES)
        if axes.startswith("north"):
            xx, xz, yy, yz = yy, yz, xx, xz
        given = list(map(as_grid, (xx, xy, xz, yy, yz, zz)[: 5 if zz is None else 6]))
        if len({grid.shape for grid in given}) > 1:
            raise InputError(
                f"The tensor's components have the shapes {[grid.shape for grid in given]}: "
                "put them all on one grid."
            )
        parts = np.array(given, dtype=float)
        parts[:, ~np.isfinite(parts).all(axis=0)] = np.nan
        if axes.endswith("up"):
            parts[[2, 4]] *= -1
        self.xx, self.xy, self.xz, self.yy, self.yz = parts[:5]
        self.zz = -self.xx - self.yy if zz is None else parts[5]


def directional_signal(tensor: Tensor) -> tuple[Array, Array, Array]:
    """A_x, A_y and A_z, the lengths of the tensor's rows (Beiki, 2010).

    A_x peaks over edges that strike north, and A_y over edges that strike east.
    """
    t = tensor
    return length(t.xx, t.xy, t.xz), length(t.xy, t.yy, t.yz), length(t.xz, t.yz, t.zz)


def tensor_ratio(tensor: Tensor) -> Array:
    """``R = A_z / √(A_x² + A_y²)`` (Abedi, 2025). High over bodies."""
    x, y, z = directional_signal(tensor)
    return np.where(np.isnan(z), np.nan, ratio(z, length(x, y)))


def sigmoid_derivative(tensor: Tensor, *, p: float = 1.0) -> Array:
    """``σ(1 − σ) / p``, with ``σ = 1 / (1 + exp(−R / p))`` (Abedi, 2025).

    It falls as R rises: bodies are lows, with their edges on the flanks. p changes the contrast.
    """
    POSITIVE.check("P", p)
    decay = np.exp(-tensor_ratio(tensor) / p)
    return decay / (1 + decay) ** 2 / p


def tensor_horizontal_gradient(tensor: Tensor) -> Array:
    """``√(G_xz² + G_yz²)``, the THG of gravity. Peaks over edges."""
    return length(tensor.xz, tensor.yz)


def tensor_invariants(tensor: Tensor) -> tuple[Array, Array, Array]:
    """I1, I2 and the dimensionality ``-(I2 / 2)² / (I1 / 3)³`` (Pedersen and Rasmussen, 1990).

    The last runs from 0 over a long body to 1 over a point.
    """
    t = tensor
    first = t.xx * t.yy + t.yy * t.zz + t.xx * t.zz - t.xy**2 - t.yz**2 - t.xz**2
    second = _determinant(t, 0)
    share = np.clip(ratio(-((second / 2) ** 2), (first / 3) ** 3), 0, 1)
    return first, second, np.where(np.isnan(first), np.nan, share)


def tensor_eigenvalues(tensor: Tensor) -> tuple[Array, Array, Array]:
    """The eigenvalues, largest first, by the trigonometric solution of their cubic."""
    t = tensor
    mean = (t.xx + t.yy + t.zz) / 3
    squares = sum((part - mean) ** 2 for part in (t.xx, t.yy, t.zz))
    spread = np.sqrt((squares + 2 * (t.xy**2 + t.xz**2 + t.yz**2)) / 6)
    angle = np.arccos(np.clip(ratio(_determinant(t, mean), 2 * spread**3), -1, 1)) / 3
    first, second, third = (mean + 2 * spread * np.cos(angle - 2 * np.pi * n / 3) for n in range(3))
    return first, second, third


def _determinant(t: Tensor, shift: Array | float) -> Array:
    """Of the tensor with `shift` taken from its diagonal."""
    xx, yy, zz = t.xx - shift, t.yy - shift, t.zz - shift
    return xx * yy * zz + 2 * t.xy * t.yz * t.xz - xx * t.yz**2 - yy * t.xz**2 - zz * t.xy**2
