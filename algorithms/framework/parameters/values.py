"""Numbers and choices."""

from __future__ import annotations

import datetime
import inspect
import math
import re
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ....core.base import InputError, Range
from ....core.prepare.igrf import as_date
from .base import Parameter, is_unset

_DECIMALS = 6  # that a dialog keeps unless it is told otherwise


@dataclass(frozen=True)
class Usual:
    """The values of a number that are worth trying, which its slider covers.

    They count in the cell size to the power `cells`. With `of_field`, they also count in the
    field's typical change from cell to cell. A whole number moves by `step`.
    """

    low: float
    high: float
    cells: int = 0
    of_field: bool = False
    step: int = 1


@dataclass(frozen=True)
class Number(Parameter):
    limits: Range = field(default_factory=Range)
    whole: bool = False
    usual: Usual | None = None

    @property
    def decimals(self) -> int:
        """How many a dialog keeps."""
        is_small = self.usual and (self.usual.cells < 0 or self.usual.low < 0.05)
        return 10 if is_small else _DECIMALS

    def accepts(self) -> str:
        kind = "whole number" if self.whole else "number"
        return kind if self.limits == Range() else f"{kind}, {self.limits}"

    def _build(self) -> QgsProcessingParameterDefinition:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if self.whole else kinds.Double
        definition = QgsProcessingParameterNumber(self.name, self.label, kind, self.default)
        if math.isfinite(self.limits.low):
            definition.setMinimum(self.limits.low)
        if math.isfinite(self.limits.high):
            definition.setMaximum(self.limits.high)
        if self.decimals != _DECIMALS:
            definition.setMetadata({"widget_wrapper": {"decimals": self.decimals}})
        return definition

    def _convert(self, given: Any, context: QgsProcessingContext) -> float:
        try:
            value = float(given)
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name} is “{given}”, which is not a number: give digits with a decimal "
                "point and no unit."
            ) from None
        self.limits.check(self.name, value)
        if self.whole and value != int(value):
            raise InputError(f"{self.name} is {value:g}, but must be whole: round it.")
        return int(value) if self.whole else value


def option(function: Any, name: str, label: str, help: str, **more: Any) -> Number:
    """A number that a core function takes, with the function's own default and limits."""
    default = inspect.signature(function).parameters[name.lower()].default
    if "limits" not in more:
        more["limits"] = function.limits[name.lower()]
    given = None if default is inspect.Parameter.empty else default
    symbol = re.sub(r" \(.*", "", label)
    more.setdefault("mention", f"{symbol if len(symbol) == 1 else symbol.lower()} = {{}}")
    return Number(name, label, help, given, optional=default is None, **more)


@dataclass(frozen=True)
class Band(Number):
    limits: Range = field(default_factory=lambda: Range(1))
    whole: bool = True
    default: Any = 1
    # QGIS 3.22's qgis_process ignores the default of a band that is not optional.
    optional: bool = True
    parent: str = "INPUT"

    def _build(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBand(self.name, self.label, self.default, self.parent)

    def _convert(self, given: Any, context: QgsProcessingContext) -> float:
        # A dialog gives -1 for a band that is not set.
        return super()._convert(1 if given == -1 else given, context)


@dataclass(frozen=True)
class Switch(Parameter):
    """A tick box."""

    takes = "true or false"

    default: Any = False

    def _build(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, self.default)

    def _convert(self, given: Any, context: QgsProcessingContext) -> bool:
        word = str(given).strip().lower()
        if word not in ("true", "1", "false", "0"):
            raise InputError(f"{self.name} is “{given}”, which is not clear: give true or false.")
        return word in ("true", "1")


@dataclass(frozen=True)
class Choice(Parameter):
    """`choices` pairs each label with the value that it stands for. Their order is public."""

    default: Any = 0
    choices: tuple[tuple[str, Any], ...] = ()
    by_name: bool = False  # The values are names in capitals, which may be given for the numbers.

    def record(self, value: Any) -> int:
        return [choice for _, choice in self.choices].index(value)

    def accepts(self) -> str:
        return "; ".join(f"{index} {label}" for index, (label, _) in enumerate(self.choices))

    def _build(self) -> QgsProcessingParameterDefinition:
        labels = [label for label, _ in self.choices]
        return QgsProcessingParameterEnum(self.name, self.label, labels, False, self.default)

    def _convert(self, given: Any, context: QgsProcessingContext) -> Any:
        for index, (_, value) in enumerate(self.choices):
            if given == index or str(given).strip() == str(index):
                return value
            if self.by_name and str(given).strip().upper() == value:
                return value
        raise InputError(
            f"{self.name} is “{given}”, which is not a choice: give a number ({self.accepts()})."
        )


@dataclass(frozen=True)
class Question(Choice):
    """A choice with no default. A dialog always shows some entry, so it starts on a last one."""

    default: Any = None

    def _build(self) -> QgsProcessingParameterDefinition:
        labels = [*(label for label, _ in self.choices), "(Choose one)"]
        return QgsProcessingParameterEnum(self.name, self.label, labels, False, len(self.choices))

    def read(self, given: Any, context: QgsProcessingContext) -> Any:
        if is_unset(given) or str(given).strip() == str(len(self.choices)):
            *others, last = (f"“{label}” ({n})" for n, (label, _) in enumerate(self.choices))
            raise InputError(f"{self.name} needs an answer: choose {', '.join(others)} or {last}.")
        return super().read(given, context)


@dataclass(frozen=True)
class Choices(Choice):
    """Several of the choices."""

    def record(self, value: list[Any]) -> Any:
        return [Choice.record(self, one) for one in value]

    def accepts(self) -> str:
        return f"any of {super().accepts()}"

    def _build(self) -> QgsProcessingParameterDefinition:
        labels, default = [label for label, _ in self.choices], self.default and list(self.default)
        return QgsProcessingParameterEnum(self.name, self.label, labels, True, default)

    def _convert(self, given: Any, context: QgsProcessingContext) -> list[Any]:
        chosen = [Choice._convert(self, one, context) for one in _items(given)]
        if not (chosen or self.optional):
            raise InputError(f"{self.name} is empty: choose at least one.")
        return list(dict.fromkeys(chosen))


@dataclass(frozen=True)
class Table(Parameter):
    """Rows of numbers."""

    columns: tuple[str, ...] = ()

    def accepts(self) -> str:
        return f"numbers, row after row: {', '.join(self.columns)}"

    def _build(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMatrix(self.name, self.label, 1, False, list(self.columns))

    def _convert(self, given: Any, context: QgsProcessingContext) -> list[list[float]]:
        cells, width = _items(given), len(self.columns)
        rows = [cells[start : start + width] for start in range(0, len(cells), width)]
        rows = [row for row in rows if not all(map(is_unset, row))]
        for number, row in enumerate(rows, 1):
            if len(row) < width or any(map(is_unset, row)):
                raise InputError(
                    f"Row {number} of {self.name} is not complete: give {', '.join(self.columns)}."
                )
        return [
            [Number(f"{c} in row {n}", c).read(cell, context) for c, cell in zip(self.columns, row)]
            for n, row in enumerate(rows, 1)
        ]


def _items(given: Any) -> list[Any]:
    """The values in a list, in nested lists, or in text with commas."""
    if isinstance(given, (list, tuple)):
        return [item for part in given for item in _items(part)]
    return list(given.split(",")) if isinstance(given, str) else [given]


@dataclass(frozen=True)
class Date(Parameter):
    """A date, which is typed as text because QGIS's own date box discards a bare year."""

    takes, qgis_class = "date, as 1990-07-01 or 1990", QgsProcessingParameterString

    def record(self, value: datetime.date) -> str:
        return value.isoformat()

    def _convert(self, given: Any, context: QgsProcessingContext) -> datetime.date | None:
        if isinstance(given, (QDate, QDateTime)):
            if not given.isValid():
                return None
            given = given.toString(Qt.DateFormat.ISODate)
        return as_date(given, self.name)


@dataclass(frozen=True)
class Numbers(Parameter):
    """A list of numbers, typed with commas or spaces between them."""

    takes, qgis_class = "numbers, parted by commas", QgsProcessingParameterString

    limits: Range = field(default_factory=Range)

    def _convert(self, given: Any, context: QgsProcessingContext) -> list[float]:
        if isinstance(given, str) and (grouped := re.search(r"\d,0\d\d", given)):
            raise InputError(
                f"{self.name} holds “{grouped[0]}”, but a comma parts two numbers here: write "
                "thousands with no comma in them."
            )
        if isinstance(given, str) and re.search(
            r"\d,\d.*;|;.*\d,\d|^(\s*\d+,\d+\b){2,}\s*$", given
        ):
            raise InputError(
                f"{self.name} seems to have decimal commas, but a comma parts two numbers here: "
                "write decimal points."
            )
        words = (
            re.split(r"[\s,;]+", given.strip(" ,;")) if isinstance(given, str) else _items(given)
        )
        one = Number(f"One of {self.name}", self.label, limits=self.limits)
        return [one.read(word, context) for word in words]


@dataclass(frozen=True)
class Words(Parameter):
    takes, qgis_class = "text", QgsProcessingParameterString

    def _convert(self, given: Any, context: QgsProcessingContext) -> str:
        return str(given).strip()
