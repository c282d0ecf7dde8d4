"""The plugin's identity, and what it needs of the machine."""

from __future__ import annotations

import importlib.util
from pathlib import Path

from ...core import __version__

PROVIDER_ID = "pfedges"
NAME = "Potential Field Edges"
VERSION = __version__


def icon_path(name: str) -> str:
    return str(Path(__file__).parents[2] / "icons" / f"{name}.svg")


def manual_url(page: str, anchor: str = "") -> str:
    """A page of the manual. The zip has it as HTML, and a checkout only as Markdown."""
    if (file := Path(__file__).parents[2] / "docs" / f"{page}.html").is_file():
        return f"{file.as_uri()}#{anchor}" if anchor else file.as_uri()
    return file.with_suffix(".md").as_uri()


def missing_scipy() -> str:
    """How to get scipy, or nothing if it is there."""
    if importlib.util.find_spec("scipy"):
        return ""
    return (
        f"{NAME} needs scipy, which this QGIS lacks: install it and restart QGIS "
        "(Windows: tick python3-scipy in OSGeo4W Setup; Debian or Ubuntu: sudo apt install "
        "python3-scipy; macOS or conda: pip install scipy with the Python that QGIS uses)."
    )
