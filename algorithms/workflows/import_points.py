"""pfedges:importpoints: writes a file of readings as a point layer."""

from __future__ import annotations

from ...core.base.progress import step
from ..display import styles
from ..files.points import read_points
from ..framework import Job
from ..running.feature_outputs import write_points
from ..running.readings import file_request


def import_points(job: Job) -> None:
    with step(0, 2):
        points = read_points(file_request(job), job.values["COORDINATE_UNITS"], job.info, job.warn)
    job.staging.protect(points.files)
    renderer = styles.reading_renderer(len(points.places))
    with step(1, 2):
        layer = points.coordinates, points.places, points.attributes
        write_points(job, "OUTPUT", job.values["FILE"].name.partition(".")[0], renderer, *layer)
