"""pfedges:interpret: from a survey to a map sheet in one run."""

from __future__ import annotations

from qgis.core import QgsProcessingUtils

from ...core.base import require_size
from ...core.base.progress import long_step, short_step
from ...core.edges.contacts import MAPPING_BYTES
from ...core.interpretation import Prepared, prepare_survey
from ...core.lines.polylines import Polylines
from ..display import styles
from ..files import memory
from ..files.raster import Raster
from ..framework import Job, figure
from ..framework.parameters.destinations import is_temporary
from ..framework.places import Place
from ..running import field_direction, suitability
from ..running.budgeted import tell_of_tiles
from ..running.cleaning_first import NOISE_UNKNOWN
from ..running.whole_or_tiled import in_windows
from .lines import write_bodies, write_lines
from .map_edges import warn_if_empty, warn_if_smoothed
from .presenter import GRIDS, LINES, Presenter


def interpret(job: Job) -> None:
    raster, kind, sensitivity = job.open(), job.values["FIELD"], job.values["SENSITIVITY"]
    require_size(raster.shape)
    job.info(field_direction.what_it_holds(job))
    _settle_units(job, raster)
    direction = field_direction.if_total(job, raster, warn_if_flat=False)
    warn_if_smoothed(job, raster)
    for name in (*GRIDS, "OUTPUT", "BODIES"):
        _keep(job, name)
    found = job.workspace.spool(Polylines)
    with in_windows(job, raster, raster.cell, GRIDS, MAPPING_BYTES) as (survey, is_large):
        suitability.warn_of_flaws(job, raster, survey, kind == "gravity", mends_zeros=True)
        job.info("Cleaning the grid, and mapping its contacts, dykes and faults.")
        with short_step():
            prepared = prepare_survey(survey, kind, direction, raster.dummy_count, job.workspace)
        _tell(job, raster, prepared)
        tell_of_tiles(job)
        memory.give_back()
        presenter = Presenter(job, raster, prepared, is_large)
        with short_step():
            presenter.write_grids()
        with long_step():
            mapper = prepared.mapper(raster.layout, sensitivity)
            for part in mapper.parts():
                found.add(part.lines)
        bodies, lines = mapper.bodies(), lambda: map(mapper.on_the_map, found)
        warn_if_empty(job, found.count, bodies)
        with long_step():
            presenter.print(lines, bodies)
    write_lines(job, raster, LINES, lines(), styles.structure_renderer())
    write_bodies(job, raster, bodies)
    if found.count and sensitivity < 0.8:
        job.info("If an edge that you can see has no line, run again with SENSITIVITY at 0.8.")
    if "OUTPUT" not in job.places or is_temporary(job.results["OUTPUT"]):
        job.info("The lines will be gone when QGIS closes. To keep them, set OUTPUT_FOLDER.")
    presenter.load_as_a_group()


def _keep(job: Job, name: str) -> None:
    """The group needs each result, so one that was not asked for goes to a temporary file."""
    if not job.values[name]:
        ending = "tif" if name in GRIDS else "gpkg"
        job.reserve(
            name, Place.of_file(QgsProcessingUtils.generateTempFilename(f"{name}.{ending}"))
        )


def _settle_units(job: Job, raster: Raster) -> None:
    """A sheet must name its unit, and many files do not."""
    if job.values["UNITS"] or raster.units not in ("", styles.NO_UNIT):
        raster.units = job.values["UNITS"] or raster.units
    elif job.values["FIELD"] in ("gravity", "gradient"):
        job.warn(f"“{raster.name}” names no unit, so the legend has none: give it under UNITS.")
    else:
        raster.units = "nT"
        job.info(f"“{raster.name}” names no unit, so its values are taken to be in nT.")


def _tell(job: Job, raster: Raster, found: Prepared) -> None:
    """Say what was found, and what was done about it."""
    check = found.check
    noise = f"From cell to cell, the noise is about {suitability.amount(check.noise, raster)}."
    job.info(noise if check.noise else NOISE_UNKNOWN)
    if check.spacing:
        job.info(
            f"The flight lines run at {check.heading:.0f}° from grid north, "
            f"{figure(check.spacing)} m apart."
        )
    if found.levelled_along:
        job.info("The stripes along the survey's lines are taken out.")
    elif check.spacing:
        job.info("The lines are level with each other, so there are no stripes to take out.")
    if job.values["FIELD"] == "total" and not found.is_reduced_to_pole:
        job.warn(
            f"The inclination is only {job.used['INCLINATION']:.0f}°, where a reduction to the "
            "pole draws streaks. So the map shows the total field, with an edge filter that needs "
            "no reduction. Lines that strike along the declination are less sure than the others."
        )
    elif job.values["FIELD"] == "total":
        job.info("The field is reduced to the pole.")
    job.info(f"The edge filter is {found.filter_name}, at a height of {figure(found.height)} m.")
