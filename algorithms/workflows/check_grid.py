"""pfedges:checkgrid: says in plain words what a grid holds, and what to do with it next."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial

from ... import core
from ...core.base.blocks import WindowedGrid, corrected
from ...core.base.progress import long_step
from ...core.clean.denoising import noise_and_spikes
from ...core.clean.grid_check import Examination, GridCheck, examine
from ..display import html_report, pictures
from ..files.raster import Raster
from ..framework import Job, figure
from ..framework.labels import labelled
from ..running import outputs, suitability
from ..running.cleaning_first import CLEAN
from ..running.whole_or_tiled import in_windows

# What was found, and what to do about it. The second is empty where nothing needs doing.
Finding = tuple[str, str]
_PANEL = 440  # pixels
_CLEAN = f"“{CLEAN.label}” ({CLEAN.name})"


def report_on_grid(job: Job) -> None:
    raster = job.open()
    with in_windows(job, raster, raster.cell, {}) as (grid, _), long_step():
        found = examine(grid, raster.dummy_count)
    check, values = found.check, found.flaws.some_values
    if (stated := suitability.is_magnetic(raster)) is not None:
        check = replace(check, is_magnetic=stated)
    for name, value in asdict(check).items():
        job.results[name.upper()] = value if value is None else value + 0  # A truth becomes 1 or 0.
    findings = _findings(check, raster, stated is not None)
    if words := suitability.observed_gravity(values):
        suitability.warn_if_observed(job, raster.name, values)
        fact, cure = words.split(". ", 1)
        findings["Kind of field"] = f"T{fact[1:]}.", cure
    for topic, (fact, cure) in findings.items():
        job.info(f"{topic}: {fact} {cure}".strip())
    steps = [labelled(step, ()) for step in _next_steps(check)]
    job.info(f"What to do next: {' '.join(f'({n}) {s}' for n, s in enumerate(steps, 1))}")
    if job.values["OUTPUT"]:
        outputs.write_page(job, "OUTPUT", _page(raster, found, findings, steps))


def _findings(check: GridCheck, raster: Raster, is_kind_stated: bool) -> dict[str, Finding]:
    amount = partial(suitability.amount, raster=raster)
    kind = {
        True: "Its slopes are too steep for gravity in mGal, so it looks like magnetics.",
        False: "Its slopes are gentle, so it looks like gravity, or like very deep magnetics.",
        None: "Its values could be gravity or magnetics.",
    }[check.is_magnetic]
    if is_kind_stated:
        kind = f"Its unit or its history says {'magnetics' if check.is_magnetic else 'gravity'}."
    lines = "No flight lines show in the grid."
    if check.spacing:
        lines = f"They run at {check.heading:g}° from grid north, {figure(check.spacing)} m apart."
    noise = "None can be told from the geology, so denoising would smooth nothing."
    if check.noise:
        noise = f"In quiet ground it is about {amount(check.noise)}."
    found: dict[str, Finding] = {
        "Kind of field": (kind, ""),
        "Noise": (noise, ""),
        "Lines": (lines, ""),
    }

    def note(topic: str, is_found: object, fact: str, cure: str, otherwise: str) -> None:
        found[topic] = (fact, cure) if is_found else (otherwise, "")

    note(
        "Stripes",
        check.stripes,
        f"The lines are out of level by about {amount(check.stripes)}.",
        f"Filters will draw the stripes as edges, unless you tick {_CLEAN} or microlevel it.",
        "None stand out from the geology.",
    )
    note(
        "Tie lines",
        check.tie_lines,
        f"At least {check.tie_lines} are out of level, and show as ridges across the flight lines.",
        f"Filters will draw them as dykes, unless you tick {_CLEAN} or microlevel it.",
        "None show.",
    )
    note(
        "Spikes",
        check.spikes,
        f"The count is {check.spikes}. A spike is sharper than a buried source could make it.",
        f"Denoising takes them out, as {_CLEAN} does.",
        "None were found.",
    )
    note(
        "Dummy readings",
        check.dummies,
        f"{check.dummies} cells hold a dummy value that the file does not declare.",
        "This plugin treats them as empty, but other tools will not.",
        "None were found.",
    )
    for topic, is_found, words in (
        ("Zeros outside the survey", check.zeros_outside, suitability.ZEROS),
        ("Nearest-neighbour steps", check.nearest_neighbour, suitability.NEAREST),
    ):
        fact, cure = words.split(". ", 1)
        note(topic, is_found, f"{fact.capitalize()}.", cure, "None were found.")
    note(
        "Rounding",
        check.rounding,
        f"The values are rounded to steps of {amount(check.rounding)}.",
        "The steps show as contours in flat ground. Get the unrounded grid, or denoise this one.",
        "The values are not coarsely rounded.",
    )
    note(
        "Cell size",
        check.data_cell,
        f"The cells are {figure(raster.cell.size)} m, but cells of {figure(check.data_cell or 0)} "
        "m would hold all that the data show.",
        "Anything smaller than that on a map comes from the gridding.",
        f"The cells are {figure(raster.cell.size)} m, which suits the data.",
    )
    return found


def _next_steps(check: GridCheck) -> list[str]:
    steps = []
    if check.zeros_outside:
        steps.append("Mark the zeros as no-data.")
    if check.nearest_neighbour:
        steps.append("Go back to the grid as it was before it was resampled.")
    if check.stripes or check.tie_lines:
        steps.append("Run pfedges:microlevel.")
    if check.spikes or (check.noise and (check.height or check.rounding)):
        steps.append("Run pfedges:denoise.")
    if any(step.startswith("Run") for step in steps):
        steps[-1] += f" Or, in place of that cleaning, tick {_CLEAN} in the next step."
    if check.is_magnetic is not False:
        steps.append("If it is a total magnetic field, run pfedges:reducetopole on it.")
    height = f"Run an edge filter with a height of {figure(check.height)} m."
    if check.height and check.noise:
        height += " After denoising, half of that is often enough."
    return [*steps, height]


def _page(
    raster: Raster, found: Examination, findings: dict[str, Finding], steps: list[str]
) -> str:
    sample, cell = found.sample, raster.cell
    levelled = corrected(sample, found.line_errors.corrections(WindowedGrid.of(sample, cell)))
    cleaned = corrected(levelled, noise_and_spikes(WindowedGrid.of(levelled, cell), found.noise))
    before, after = (core.derivative(core.Field(values, cell)) for values in (sample, cleaned))
    shown = {
        "Vertical derivative, as it is": pictures.equalised(before, before),
        "Vertical derivative, microlevelled and denoised": pictures.equalised(after, before),
        "What microlevelling takes out": pictures.about_zero(sample - levelled),
        "What denoising takes out": pictures.about_zero(levelled - cleaned),
    }
    width, height = sample.shape[1] * cell.dx, len(sample) * cell.dy
    panels = [
        (title, pictures.stretched(image, width, height, _PANEL)) for title, image in shown.items()
    ]
    part = "the whole grid" if sample.shape == raster.shape else "a sample of the grid"
    return html_report.page(
        f"Check of {raster.name}",
        html_report.heading("What to do next"),
        html_report.steps(steps),
        html_report.heading("What the grid holds"),
        html_report.table(("Subject", "Finding", "Advice"), [(t, *f) for t, f in findings.items()]),
        html_report.heading("What cleaning would do"),
        html_report.picture(pictures.sheet(panels, 2), "; ".join(shown)),
        html_report.paragraph(
            f"The pictures show {part}, {figure(width / 1000)} km wide. In the lower two, red is "
            "positive and blue is negative, each on a scale of its own. They should show no "
            "geology."
        ),
    )
