"""pfedges:profile: the samples along some lines, the sources under them, and their figure."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ... import core
from ...core.base import Array, Direction, InputError
from ...core.base.progress import long_step, short_step, step
from ...core.profiles.profiler import Profiler, filter_maps
from ..display import profile_figure, styles, svg
from ..display.styles import Product
from ..files import memory
from ..files.raster import Raster
from ..framework import Job, plain
from ..running import field_direction, profile_notes, suitability
from ..running.feature_outputs import write_points
from ..running.one_grid import OneGrid
from ..running.shapes import Shapes, paths_of, read_input
from ..running.whole_or_tiled import field_of

_MOST_STACKED, _MOST_PAGES = 12, 200  # profiles in a PNG or an SVG, and in a PDF
_TOLD = 10  # fits in the log


def write_profiles(filters: Mapping[str, OneGrid], job: Job) -> None:
    raster, chosen = job.open(), {name: filters[name] for name in job.values["FILTERS"] or ()}
    direction = field_direction.if_total(job, raster, warn_if_flat=bool(chosen))
    job.info(field_direction.what_it_holds(job))
    suitability.warn_if_continued(job, raster)
    with short_step():
        names, paths = _paths(read_input(job, raster, "LINES", "line", whole=True))
        known = _known(job, raster) if job.values["FIGURE"] else []
    survey = raster.windowed()
    maps = _maps(job, raster, chosen, direction)
    profiler = Profiler(survey, raster.layout, job.values["FIELD"], direction, maps)
    fits, profiles = bool(job.values["FITS"] or job.values["FIGURE"]), []
    with long_step(), memory.gdal_cache():
        for number, path in enumerate(paths):
            with step(number, len(paths)):
                profiles.append(profiler.along(path, fits=fits))
    _require_data(job, raster, profiles)
    if fits:
        _tell(job, names, profiles)
    if job.values["FIGURE"]:
        products = {name: run.product for name, run in chosen.items()}
        _write_figure(job, raster, names, profiles, products, known)
    with long_step():
        _write(job, raster, "OUTPUT", "Profiles", [one.samples for one in profiles])
    if job.values["FITS"]:
        _write(job, raster, "FITS", "Fitted sources", [one.fit for one in profiles])


def _paths(lines: Shapes) -> tuple[list[str], list[Array]]:
    """Each part of each line is a profile. They are numbered from 1, and keep any name."""
    names, paths = [], []
    for geometry, name in zip(lines.geometries, lines.texts("name")):
        for path in paths_of(geometry):
            if np.ptp(path, axis=0).any():
                paths.append(path)
                names.append(f"Profile {len(paths)}" + (f" ({plain(name)})" if name else ""))
    if not paths:
        raise InputError(
            f"“{lines.name}” has no lines, or none is selected: draw one across the anomaly."
        )
    return names, paths


def _known(job: Job, raster: Raster) -> list[tuple[Shapes, str]]:
    """The layers whose crossings are marked, each with the sort of its marks."""
    return [
        (read_input(job, raster, "MAPPED_LINES", "line"), "line"),
        (read_input(job, raster, "OUTLINES", "polygon", "line", "point"), "outline"),
        (read_input(job, raster, "DEPTHS", "point"), "depth"),
    ]


def _maps(
    job: Job, raster: Raster, chosen: Mapping[str, OneGrid], direction: Direction | None
) -> dict[str, Array]:
    if not chosen:  # Only the cells near the lines are then read, so the grid may have any size.
        return {}
    job.require_room(math.prod(raster.shape), raster.dtype.itemsize * (14 + len(chosen)))
    field = field_of(job, raster, job.values["HEIGHT"])
    with long_step():
        return filter_maps(field, {name: run.formula for name, run in chosen.items()}, direction)


def _require_data(job: Job, raster: Raster, profiles: Sequence[core.Profile]) -> None:
    empty = sum(np.isnan(one.samples.attributes["value"]).all() for one in profiles)
    if empty == len(profiles):
        raise InputError(
            f"No line of LINES crosses the data of “{raster.name}”: check the CRS of both, or draw "
            "the lines on the survey."
        )
    if empty:
        job.warn(f"Lines that miss the survey have empty samples: {empty:,} of {len(profiles):,}.")


def _tell(job: Job, names: Sequence[str], profiles: Sequence[core.Profile]) -> None:
    for name, one in zip(names[:_TOLD], profiles):
        job.info(f"{name}. {profile_figure.caption(one, is_magnetic=False)}")
    kinds = Counter(one.fit.attributes["kind"][0] or "with no fit" for one in profiles)
    if len(profiles) > _TOLD:
        job.info(f"In all: {', '.join(f'{count:,} {kind}' for kind, count in kinds.items())}.")
    job.info("Depths are below the sensor. Dips run down from the direction of each profile.")
    if job.values["FIELD"] in ("pole", "total"):
        job.info(
            "The dips assume induced magnetization. Remanence turns them, and can mislead "
            "the kind and the depth too."
        )


def _write(job: Job, raster: Raster, name: str, title: str, parts: Sequence[core.Points]) -> None:
    columns = {"profile": np.repeat(np.arange(len(parts)) + 1, [len(part) for part in parts])}
    for column in parts[0].attributes:
        columns[column] = np.concatenate([part.attributes[column] for part in parts])
    places = np.vstack([np.column_stack([part.x, part.y]) for part in parts])
    if name == "FITS":
        renderer = styles.depth_renderer(columns["depth_m"], size=3)
    else:
        renderer = styles.reading_renderer(len(places))
    layer = renderer, raster.coordinates, places, columns
    write_points(job, name, f"{raster.name} – {title}", *layer)


@short_step()
def _write_figure(
    job: Job,
    raster: Raster,
    names: Sequence[str],
    profiles: Sequence[core.Profile],
    products: Mapping[str, Product],
    known: Sequence[tuple[Shapes, str]],
) -> None:
    path = job.staging.stand_in(job.results["FIGURE"])
    most = _MOST_PAGES if path.suffix.lower() == ".pdf" else _MOST_STACKED
    if len(profiles) > most:
        job.warn(
            f"FIGURE has only the first {most} of the {len(profiles):,} profiles: select those "
            f"that you want. A PDF takes {_MOST_PAGES}."
        )
    pages, size = [], profile_figure.natural_size(len(products))
    for number, (name, one) in enumerate(zip(names[:most], profiles)):
        with step(number, min(most, len(profiles))):
            labels = profile_notes.labels_for(
                one, f"{name} of {raster.name}", raster, job.values["FIELD"], products
            )
            marker = profile_notes.Marker(one)
            marks = [mark for shapes, sort in known for mark in marker.marks(shapes, sort)]
            pages.append(profile_figure.draw(one, labels, marks, *size))
    svg.save(pages, path)
