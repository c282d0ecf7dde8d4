"""The derivatives of a potential field, as expressions for filters to combine."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import Array, Cell, InputError
from . import stencils
from .expressions import (
    Cellwise,
    Expression,
    Precision,
    Regional,
    Spectral,
    Stencil,
    Survey,
    angle,
    length,
    norm,
    ratio,
)

# A function of the wavenumbers east and north, and then its further arguments.
Response = tuple[Any, ...]


def _continuation(east: Array, north: Array, height: float, order: float) -> Array:
    """The response of a downward derivative of that order, taken at that height."""
    k = length(east, north)
    response = k if order == 1 else k**order
    return response * np.exp(-np.minimum(k * height, 60)) if height else response


def _at_height(
    east: Array, north: Array, height: float, response: Callable[..., Array], *options: Any
) -> Array:
    gain = response(east, north, *options)
    return gain * _continuation(east, north, height, 0) if height else gain


def _in_turn(east: Array, north: Array, first: Response, *second: Any) -> Array:
    return np.asarray(first[0](east, north, *first[1:]) * second[0](east, north, *second[1:]))


def riesz(east: Array, north: Array, axis: int) -> Array:
    """The response i·k_x/|k|, or for axis 1 i·k_y/|k|."""
    return 1j * ratio((east, north)[axis], length(east, north))


def _sum(terms: list[Expression]) -> Expression:
    return sum(terms[1:], terms[0])


class Derivatives:
    """What a filter's equation sees: the field at `height` metres above the survey.

    x is east, y is north and z is down. H and V in the formulas are `horizontal` and `vertical`.
    The survey may pass through a response `first`, such as that of a reduction to the pole, which
    has this `spread`.
    """

    def __init__(self, cell: Cell, height: float, first: Response = (), spread: int = 1) -> None:
        self.cell, self._first_response, self._spread = cell, first, spread
        self.height = float(height)
        # Rows and columns passed for each metre east (x) and north (y).
        east, north = cell.rates.T
        self._rates = {"x": east, "y": north}
        self._axes: dict[Expression, str] = {}

    @property
    def x(self) -> Expression:
        return self.along("x")

    @property
    def y(self) -> Expression:
        return self.along("y")

    @property
    def z(self) -> Expression:
        return self.along("z")

    def along(self, axes: str) -> Expression:
        """The derivative along each of `axes`: "xzz" is f_xzz, and "" the field less its level."""
        down = axes.count("z")
        grid: Expression
        if down % 2 and len(axes) > 2:
            # Two differences after the transform would bring its rounding into view.
            inner = self.along(axes.replace("z", "", 1))
            grid = Spectral(inner, _continuation, (0.0, 1), Precision.PLAIN)
            self._axes[grid] = axes
            return grid
        if down % 2:
            grid = self._of_the_survey(_continuation, (self.height, 1), Precision.WHITENED)
        elif self.height or self._first_response:
            grid = self.fractional(0) + Regional()
        else:
            grid = Survey()
        for _ in range(down // 2):  # Laplace's equation
            grid = self._second(grid, -sum(np.outer(rate, rate) for rate in self._rates.values()))
        for axis, rate in self._rates.items():
            for _ in range(axes.count(axis) // 2):
                grid = self._second(grid, np.outer(rate, rate))
            if axes.count(axis) % 2:
                grid = self._first(grid, rate, stencils.EIGHTH_ORDER)
        self._axes[grid] = axes
        return grid

    def fractional(self, order: float) -> Expression:
        """The downward derivative of any order, of the field less its regional plane."""
        return self._of_the_survey(_continuation, (self.height, order), Precision.DOUBLE)

    def transformed(
        self,
        response: Callable[..., Array],
        *options: Any,
        precision: Precision = Precision.DOUBLE,
        spread: int = 1,
    ) -> Expression:
        """The field less its regional plane, with its spectrum times `response`."""
        return self._of_the_survey(_at_height, (self.height, response, *options), precision, spread)

    def anomaly(self) -> Expression:
        """The field less its regional plane."""
        return self.fractional(0) if self.height or self._first_response else Survey() - Regional()

    def riesz(self, grid: Expression | None = None) -> list[Expression]:
        """The Riesz transforms, east and north, of a grid or else of the anomaly."""
        if grid is None:
            return [self.transformed(riesz, axis, precision=Precision.PLAIN) for axis in (0, 1)]
        return [Spectral(grid, riesz, (axis,), Precision.PLAIN) for axis in (0, 1)]

    @staticmethod
    def windowed(function: Callable[..., Array], grid: Expression, window: int) -> Expression:
        """A statistic from `stencils`, over a square of `window` cells round each cell."""
        if window % 2 != 1:
            raise InputError(
                f"`window` is {window:g}, which has no middle cell: choose an odd number."
            )
        return Stencil(grid, (int(window) // 2,) * 2, function, (int(window),))

    def gradient(self, grid: Expression) -> tuple[Expression, Expression]:
        """The slopes east and north of an amplitude or an angle, which may have kinks."""
        east, north = (self._first(grid, r, stencils.FOURTH_ORDER) for r in self._rates.values())
        return east, north

    def horizontal(self, grid: Expression) -> Expression:
        """H(grid): the length of its horizontal gradient."""
        return norm(*self.gradient(grid))

    def vertical(self, grid: Expression, chain_rule: bool = False) -> Expression:
        """V(grid): its spectrum times |k|, or by the chain rule its true downward derivative."""
        return self._down(grid) if chain_rule else Spectral(grid, _continuation, (0.0, 1))

    def gradient_ratio(self, grid: Expression, chain_rule: bool = False) -> Expression:
        """V(grid) / H(grid), which is largest on the grid's crests."""
        return self.vertical(grid, chain_rule) / self.horizontal(grid)

    def _of_the_survey(
        self,
        response: Callable[..., Array],
        options: Response,
        precision: Precision,
        spread: int = 1,
    ) -> Expression:
        if self._first_response:
            response, options = _in_turn, (self._first_response, response, *options)
        return Spectral(Survey(), response, options, precision, max(spread, self._spread))

    def _down(self, grid: Expression) -> Expression:
        if grid in self._axes:
            return self.along(self._axes[grid] + "z")
        if isinstance(grid, Cellwise) and grid.function is length:
            return _sum([part / grid * self._down(part) for part in grid.inputs])
        if isinstance(grid, Cellwise) and grid.function is angle:
            top, bottom = grid.inputs
            size = norm(top, bottom)
            return (bottom / size * self._down(top) - top / size * self._down(bottom)) / size
        raise TypeError("The chain rule covers derivatives, and norms and angles of them.")

    @staticmethod
    def _first(grid: Expression, rates: Array, weights: tuple[float, ...]) -> Expression:
        reach = len(weights)
        return _sum(
            [
                Stencil(grid, _on(axis, reach), stencils.slope, (axis, weights, float(rate)))
                for axis, rate in enumerate(rates)
                if abs(rate) > 1e-12 * np.abs(rates).max()
            ]
        )

    def _second(self, grid: Expression, weights: Array | float) -> Expression:
        """The second derivatives down the columns and along the rows, in a 2 × 2 mixture."""
        matrix = np.asarray(weights)
        used = np.abs(matrix) > 1e-12 * np.abs(matrix).max()
        terms: list[Expression] = [
            Stencil(grid, _on(axis, 4), stencils.curvature, (axis, float(matrix[axis, axis])))
            for axis in (0, 1)
            if used[axis, axis]
        ]
        if used[0, 1]:
            down = self._first(grid, np.array([2 * matrix[0, 1], 0]), stencils.EIGHTH_ORDER)
            terms.append(self._first(down, np.array([0, 1]), stencils.EIGHTH_ORDER))
        return _sum(terms)


def _on(axis: int, reach: int) -> tuple[int, int]:
    return (0, reach) if axis else (reach, 0)
