"""Opens the components of a tensor, and finds those that were not given by their names."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsRasterLayer

from ...core.base import Array, Cell, InputError
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import step
from ...core.base.units import is_nanotesla, milligals_in
from ...core.filters.tensor import AXES, COMPONENTS, Tensor
from ..display import shading
from ..files import crs
from ..files.formats.reader import Request, Source
from ..files.raster import Raster
from ..files.tensor_names import ComponentName
from ..framework import Job
from ..framework.parameters import GridInput
from . import suitability

KEYS = tuple(f"G{component.upper()}" for component in COMPONENTS)
_NEEDED = KEYS[:-1]
_CURVATURE = "GUV"  # Falcon's (GNN − GEE) / 2, which with GDD stands for both


@dataclass(frozen=True)
class Components:
    """The open rasters by their keys, and what their axes mean."""

    rasters: Mapping[str, Raster]
    sources: Mapping[str, Source]
    axes: str

    @property
    def first(self) -> Raster:
        return next(iter(self.rasters.values()))

    def tensor(self, parts: Mapping[str, Array]) -> Tensor:
        """The tensor of some values of each raster."""
        given = {key[1:].lower(): values for key, values in parts.items()}
        if (half := given.pop("uv", None)) is not None:
            north, east = half - given["zz"] / 2, -half - given["zz"] / 2
            given["xx"], given["yy"] = (north, east) if self.axes == AXES[1] else (east, north)
        return Tensor(axes=self.axes, **given)


def open_components(job: Job, given: Mapping[str, Request], axes: str) -> Components:
    """`given` has GXX at least. If it lacks a component that is needed, the others are sought."""
    if not set(_NEEDED) <= set(given):
        given, axes = _completed(job, given, axes)
    else:
        _check_names(job, given, axes)
    for key, request in given.items():
        twin = next(other for other, own in given.items() if _is_same(own, request))
        if twin != key:
            raise InputError(
                f"{twin} and {key} are the same band of the same grid: choose each component, or "
                "choose GXX alone to have the others found by their names."
            )
    rasters = {key: job.hold(request) for key, request in given.items()}
    found = Components(rasters, {key: request.source for key, request in given.items()}, axes)
    _require_one_grid(found)
    for number, raster in enumerate(found.rasters.values()):
        with step(number, len(found.rasters)):
            suitability.warn_of_flaws(
                job, raster, WindowedGrid(raster.read, raster.shape, Cell(1, 1))
            )
        suitability.warn_if_edge_map(job, raster)
    _check_units(job, found)
    return found


def _is_same(one: Request, other: Request) -> bool:
    with suppress(OSError, ValueError):
        return one.band == other.band and one.path.samefile(other.path)
    return (one.source.uri, one.band) == (other.source.uri, other.band)


def _family(job: Job, source: Source) -> dict[str, Source]:
    """The grids whose names differ from this one's only in the component, by that component.

    Its own folder is searched, and then the layers of the project.
    """
    path, project = Path(source.uri), job.context.project()
    files, layers = {}, {}
    with suppress(OSError, ValueError):
        files = {file.name: Source(str(file)) for file in path.parent.iterdir() if file.is_file()}
    for layer in project.mapLayers().values() if project and source.name else ():
        if isinstance(layer, QgsRasterLayer) and not shading.is_shading(layer):
            with suppress(InputError):
                layers[layer.name()] = GridInput("", "").read(layer, job.context)
    loaded = {Path(one.uri): one for one in (*layers.values(), source)}
    best: dict[str, Source] = {}
    for name, others in ((path.name, files), (source.name, layers)):
        for own in ComponentName.every(name):
            # A file that is a layer too keeps the CRS and the no-data that it was given there.
            found = {
                other.axes: loaded.get(Path(grid.uri), grid)
                for text, grid in sorted(others.items())
                for other in ComponentName.every(text)
                if other.family == own.family
            }
            best = max(best, {**found, own.axes: source}, key=len)
    return best


def _axes_by_name(letters: set[str], first: str) -> tuple[str, str]:
    """The convention that these components follow, and the letters of its x, y and z."""
    if "u" in "".join(letters - {"uv"}):
        return AXES[2], "enu"
    return (AXES[1], "ned") if first == "nn" else (AXES[0], "end")


def _slot(key: str, letters: str) -> str:
    """The name of a component, such as GXZ, in axes whose x, y and z have these letters."""
    return "".join(sorted(letters["XYZ".index(axis)] for axis in key[1:]))


def _completed(job: Job, given: Mapping[str, Request], axes: str) -> tuple[dict[str, Request], str]:
    first = given["GXX"]
    family, letters = _family(job, first.source), "xyz"
    own = next((name for name, source in family.items() if source is first.source), "")
    if not own:
        raise InputError(
            f"The name of “{first.source.name or first.source.file_name}” shows no component of a "
            "tensor, such as Gxx or GNN, so the others cannot be found: choose each of them."
        )
    if (says_directions := own[0] not in "xyz") and len(given) == 1:
        axes, letters = _axes_by_name(set(family), own)
    elif says_directions:  # The components that the user chose are in the user's axes.
        letters = "".join(word[0] for word in axes.split("-"))
    found = {key: family[_slot(key, letters)] for key in KEYS if _slot(key, letters) in family}
    requests = {key: Request(source, first.band) for key, source in found.items()}
    requests |= {key: request for key, request in given.items() if key != "GXX"}
    if {"GXX", "GYY"} - set(requests) and "uv" in family and "GZZ" in requests:
        requests = {key: one for key, one in requests.items() if key not in ("GXX", "GYY")}
        requests[_CURVATURE] = Request(family["uv"], first.band)
    needed = {*_NEEDED} - ({"GXX", "GYY"} if _CURVATURE in requests else set())
    if missing := sorted(needed - set(requests)):
        pairs = (sorted(_slot(key, letters), key="nedxyzu".index) for key in missing)
        names = ", ".join(f"G{''.join(pair).upper()}" for pair in pairs)
        if "uv" in family and "GXX" in missing:
            names += " (with GUV, GDD would do for GEE and GNN)"
        raise InputError(
            f"These components were not found beside “{first.source.file_name}” or in the project: "
            f"{names}. Choose each component yourself, or put them in one folder."
        )
    names_of = {key: one.source.name or one.source.file_name for key, one in requests.items()}
    listed = (f"{key.title()} is “{name}”" for key, name in names_of.items())
    job.info(f"The components are found by their names: {', '.join(listed)}.")
    reason = "as their names say" if says_directions else "which the names do not show"
    if "AXES" in job.values and not says_directions:
        reason += ": check AXES"
    job.info(f"x, y and z are taken as {axes.replace('-', ', ')}, {reason}.")
    # The result is named after the first, which should be the one that the user chose.
    return dict(sorted(requests.items(), key=lambda one: one[1].source is not first.source)), axes


def _check_names(job: Job, given: Mapping[str, Request], axes: str) -> None:
    """Warn if a name says that a grid is another component than it was given as."""
    letters = "".join(word[0] for word in axes.split("-"))
    for key, request in given.items():
        names = ComponentName.every(request.source.file_name)
        if names and all(one.names_directions and one.axes != _slot(key, letters) for one in names):
            job.warn(
                f"By its name, “{request.source.file_name}” is not {key.title()} in axes that run "
                f"{axes.replace('-', ', ')}: check AXES, or choose GXX alone."
            )
            return


def _require_one_grid(found: Components) -> None:
    first, name = found.first, next(iter(found.rasters))
    for component, raster in found.rasters.items():
        elsewhere = first.crs and raster.crs and not crs.same(raster.crs, first.crs)
        if elsewhere or not raster.layout.matches(first.layout):
            raise InputError(
                f"{component} does not line up with {name}: warp every component to one grid first."
            )


def _check_units(job: Job, found: Components) -> None:
    units = sorted({raster.units for raster in found.rasters.values()} - {""})
    if len({unit.lower() for unit in units}) > 1:
        job.warn(f"The components are in different units ({', '.join(units)}): check the inputs.")
    elif units and (is_nanotesla(units[0]) or milligals_in(units[0])):
        job.warn(f"The components are in {units[0]}, which is no gradient: check the inputs.")
