"""The figures of the five papers, made by the very commands that docs/papers.md prints."""

from __future__ import annotations

import re
from contextlib import chdir

from bench import Bench
from checkout import ROOT
from headless import run_here
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage


def main(bench: Bench) -> None:
    manual = (ROOT / "docs" / "papers.md").read_text("utf-8")
    with chdir(bench.folder):
        for name, pairs in re.findall(r"(?m)^qgis_process run pfedges:(\w+) -- (.*)$", manual):
            values = dict(pair.split("=") for pair in pairs.split())
            run_here(name, **values)
    for name in re.findall(r"\(images/(\w+)\.jpg\)", manual):
        image = QImage(str(bench.folder / f"{name}.png"))
        width = min(image.width() // 2, 1400)
        bench.save(
            f"{name}.jpg", image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        )
