"""HTML reports that need no other file: text, tables and pictures."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.PyQt.QtGui import QImage

from ..framework import about
from . import svg

_CSS = (
    "body{font:15px/1.45 sans-serif;margin:2em;color:#0b1220}p{max-width:50em}img,svg{max-width:"
    "100%}table{margin:1.5em 0}td,th{padding:.25em 1em .25em 0;text-align:left;vertical-align:top}"
)


def page(title: str, *parts: str) -> str:
    """A whole page. Its `parts` come from the other functions here, which escape all text."""
    return (
        f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
        f"<style>{_CSS}</style>\n<h1>{escape(title)}</h1>\n"
        + "\n".join([*parts, paragraph(f"{about.NAME} {about.VERSION}"), "</html>\n"])
    )


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def steps(items: Sequence[str]) -> str:
    return "<ol>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ol>"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table>"


def picture(image: QImage, description: str) -> str:
    return f'<img alt="{escape(description)}" src="{svg.address_of(image)}">'
