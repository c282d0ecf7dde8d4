"""The box with which a filter cleans its grid first, as the automatic interpretation does."""

from __future__ import annotations

from ...core.base.progress import long_step
from ...core.clean.cleaner import Cleaner
from ..files.raster import Raster
from ..framework import Job, figure
from ..framework.parameters import Switch
from . import suitability
from .whole_or_tiled import in_windows

CLEAN = Switch(
    "CLEAN",
    "Clean the grid first",
    "For a real survey. It takes out the stripes of flight lines, and then noise and spikes, which "
    "a filter would draw as edges.",
    mention="cleaned",
)
NOISE_UNKNOWN = "No noise can be told from the geology, so the grid is not smoothed."


def clean_if_asked(job: Job, raster: Raster) -> None:
    """From now on, the raster gives its cleaned values."""
    if not job.values["CLEAN"]:
        return
    with long_step(), in_windows(job, raster, raster.cell, {}) as (survey, _):
        cleaner = Cleaner.of(survey)
        cleaned = cleaner.clean(survey, job.workspace.store)
    raster.take_values_from(cleaned.values)
    if cleaner.has_zeros_outside:
        job.warn(suitability.ZEROS_ARE_EMPTY.format(raster.name))
    if cleaned.is_levelled:
        lines = cleaner.line_errors.line_sets[0]
        job.info(
            f"Stripes are taken out along lines at {round(lines.heading(raster.cell)) % 180}° from "
            f"grid north, {figure(lines.spacing(raster.cell))} m apart."
        )
    if cleaner.noise and cleaner.noise.is_known:
        job.info(f"Noise of about {suitability.amount(cleaner.noise.size, raster)} is taken out.")
    else:
        job.info(NOISE_UNKNOWN)
