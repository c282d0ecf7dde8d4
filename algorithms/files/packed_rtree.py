"""Fills SQLite's R*-tree, the spatial index of a GeoPackage, with all of its points at once.

SQLite inserts them one by one, which takes longer than all the rest of an import. But the tree is
kept in three plain tables, so it can be packed level by level (Leutenegger and others' Sort-Tile-
Recursive method). A node is its depth, if it is the root, its number of cells, and those cells.
"""

from __future__ import annotations

import math
import sqlite3
from typing import Any

import numpy as np

from ...core.base import Array, spans
from ...core.base.progress import report
from .sqlite_tables import with_names

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # The box is west, east, south and north.
_ROOT, _HEADER = 1, 4  # the number of the root node, and the bytes before a node's cells
_AT_ONCE = 2**14  # rows


def fill(database: sqlite3.Connection, tree: str, rows: Array, places: Array) -> None:
    """Index the places of those rows in an empty tree."""
    nodes, of_rows, of_nodes = (f"{tree}_{end}" for end in ("node", "rowid", "parent"))
    ((size,),) = database.execute(with_names("SELECT length(data) FROM {}", nodes))
    capacity, ids, free, depth = (size - _HEADER) // _CELL.itemsize, rows, _ROOT + 1, 0
    boxes = np.column_stack([_rounded(axis, way) for axis in places.T for way in (-1, 1)])
    while True:
        count = math.ceil(len(ids) / capacity)
        is_root, order = count == 1, _in_tiles(boxes, count, capacity)
        numbers = np.arange(count) + (_ROOT if is_root else free)
        for part in spans(count, _AT_ONCE // capacity):
            own = order[part.start * capacity : part.stop * capacity]
            data = _nodes(ids[own], boxes[own], capacity, size, depth if is_root else 0)
            _insert(database, nodes, numbers[part], data)
        holders = np.empty(len(ids), np.int64)
        holders[order] = numbers.repeat(capacity)[: len(ids)]
        _insert(database, of_nodes if depth else of_rows, ids, holders)
        if is_root:
            return
        starts = np.arange(count) * capacity
        ends: list[Any] = [np.minimum, np.maximum] * 2
        boxes = np.column_stack(
            [end.reduceat(side[order], starts) for end, side in zip(ends, boxes.T)]
        )
        ids, free, depth = numbers, free + count, depth + 1


def _rounded(values: Array, way: int) -> Array:
    """To float32, downward or upward, so that a box never misses its point."""
    with np.errstate(over="ignore"):
        near = values.astype(np.float32)
        return np.where(
            way * (near - values) < 0, np.nextafter(near, np.float32(way * np.inf)), near
        )


def _in_tiles(boxes: Array, count: int, capacity: int) -> Array:
    """The order that gives `count` compact nodes: in strips from the west, each from the south."""
    order = np.argsort(boxes[:, 0], kind="stable")
    for strip in spans(len(order), capacity * math.ceil(math.sqrt(count))):
        order[strip] = order[strip][np.argsort(boxes[order[strip], 2], kind="stable")]
    return order


def _nodes(ids: Array, boxes: Array, capacity: int, size: int, depth: int) -> Array:
    """Full nodes of `size` bytes, and a last one with what is left."""
    cells = np.zeros(capacity * math.ceil(len(ids) / capacity), _CELL)
    cells["id"][: len(ids)], cells["box"][: len(ids)] = ids, boxes
    layout: Any = {
        "names": ["depth", "count", "cells"],
        "formats": [">u2", ">u2", (_CELL, capacity)],
    }
    layout["itemsize"] = size
    nodes = np.zeros(len(cells) // capacity, layout)
    nodes["depth"], nodes["cells"] = depth, cells.reshape(-1, capacity)
    nodes["count"] = np.minimum(len(ids) - capacity * np.arange(len(nodes)), capacity)
    return nodes.view(f"V{size}")


def _insert(database: sqlite3.Connection, table: str, keys: Array, values: Array) -> None:
    for part in spans(len(keys), _AT_ONCE):
        pairs = zip(keys[part].tolist(), values[part].tolist())
        database.executemany(with_names("INSERT OR REPLACE INTO {} VALUES (?, ?)", table), pairs)
        report(0)
