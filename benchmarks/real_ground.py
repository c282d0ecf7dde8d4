"""mapedges on real surveys: against mapped geology, the strongest gradients and planted blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from bench import Bench
from headless import run_here
from osgeo import gdal
from qgis.core import QgsLineSymbol, QgsRasterLayer, QgsSingleSymbolRenderer, QgsVectorLayer
from synthetic import mapped, osborne, planted, trials
from synthetic.data import DATA
from synthetic.trials import Trial

from pfedges import core
from pfedges.algorithms.display import pictures, styles

# The grids that have no geological map, with the direction of the Earth's field over each.
_UNMAPPED = {
    "Osborne": ("osborne_tmi.tif", osborne.DIRECTION),
    "Blanca": ("blanca_rtp.gxf", (90, 0)),
    "Wittichica": ("geosoft/Wittichica Creek Residual Total Field.grd", (74.6, 22.5)),
    "Survey 409": ("ga_survey409_tmi.nc", (-66.7, 12.2)),
    "Telfer": ("Gravmap2019-grid-grv_cscba.ers", None),
    "Gulf of Alaska": ("AK_gulf_grav.nc", None),
}
Maps = dict[str, tuple[core.Lines, core.Bodies]]


def main(bench: Bench) -> None:
    grids = {name: mapped.survey(key).trial for key, (name, _) in mapped.SURVEYS.items()}
    grids |= {name: _in_metres(bench, *given) for name, given in _UNMAPPED.items()}
    maps = {name: trial.with_bodies() for name, trial in grids.items()}
    _skill(bench, maps)
    _names(bench, maps)
    _confidence(bench, maps)
    _every_grid(bench, grids, maps)
    _planted(bench, grids)
    _overlays(bench)


def _in_metres(bench: Bench, file: str, direction: tuple[float, float] | None) -> Trial:
    """A grid in degrees is projected first, since the measures need square cells."""
    path = run_here("importgrid", FILE=DATA / file, OUTPUT=bench.folder / "grid.tif")["OUTPUT"]
    if file.endswith(".nc"):
        grid = gdal.Open(path)
        middle = gdal.ApplyGeoTransform(grid.GetGeoTransform(), grid.RasterXSize / 2, 0)
        projection = "+proj=tmerc +lon_0={} +lat_0={}".format(*middle)
        path = str(bench.folder / "projected.tif")
        options = {"srcSRS": "EPSG:4326", "resampleAlg": "cubic", "dstNodata": np.nan}
        gdal.Warp(path, grid, dstSRS=projection, **options)
    return trials.from_file(path, direction)


def _skill(bench: Bench, maps: Maps) -> None:
    rows, skills = [], []
    for key, (name, _) in mapped.SURVEYS.items():
        survey, (lines, bodies) = mapped.survey(key), maps[name]
        drawn = survey.sampled(lines.vertices, bodies.vertices)
        rivals = (survey.classic(classic, len(drawn)) for classic in mapped.CLASSICS)
        skills.append([survey.skill(one) for one in (drawn, *rivals)])
        length = f"{len(drawn) * survey.trial.cell / 2000:,.0f}"
        share = f"1 in {survey.ground_per_line(drawn):.0f}"
        rows.append([name, length, share, *(f"{skill:.2f}" for skill in skills[-1])])
    rows.append(["Mean", "", "", *(f"{skill:.3f}" for skill in np.mean(skills, axis=0))])
    header = ["Survey", "Drawn, km", "Cells with a line", "`mapedges`", *mapped.CLASSICS]
    bench.table("edges-mapped", header, rows)


def _names(bench: Bench, maps: Maps) -> None:
    rows = []
    for key, (name, _) in mapped.SURVEYS.items():
        survey, (lines, _) = mapped.survey(key), maps[name]
        drawn = survey.sampled(lines.vertices)
        is_fault = lines.attributes["kind"][drawn.line] == "fault"
        row = [name, "", f"{is_fault.sum() * survey.trial.cell / 2000:.0f}"]
        if "intrusion" in survey.geology:
            row[1] = f"{survey.dykes_on_margins(lines):.0%}"
        for chosen in (is_fault, ~is_fault):
            hits, chance = survey.shares(drawn.only(chosen), survey.truth("fault"))
            row.append(f"{hits[0]:.0%} ({chance[0]:.0%})" if chosen.any() else "")
        rows.append(row)
    header = ["Survey", "Named `dyke` on the margins of intrusions", "Named `fault`, km"]
    header += ["Of those, on a mapped fault (by chance)", "Of the other lines"]
    bench.table("edges-names", header, rows)


def _confidence(bench: Bench, maps: Maps) -> None:
    rows = []
    for low, high in styles.RANKS[::-1]:
        counts = np.zeros(3)
        for key, (name, _) in mapped.SURVEYS.items():
            survey, (lines, _) = mapped.survey(key), maps[name]
            drawn = survey.sampled(lines.vertices)
            rated = lines.attributes["confidence"][drawn.line]
            drawn = drawn.only((rated > low) & (rated <= high))
            hits, chance = survey.shares(drawn, survey.truth())
            counts += len(drawn) * survey.trial.cell / 2000 * np.array([1, hits[0], chance[0]])
        shares = (f"{count / counts[0]:.0%}" if counts[0] else "" for count in counts[1:])
        rows.append([f"{low:g} to {high:g}", f"{counts[0]:,.0f}", *shares])
    bench.table(
        "edges-confidence", ["Confidence", "Drawn, km", "On a mapped line", "By chance"], rows
    )


def _every_grid(bench: Bench, grids: dict[str, Trial], maps: Maps) -> None:
    rows, shares = [], []
    for name, trial in grids.items():
        lines, bodies = maps[name]
        shares.append(mapped.obvious_share(trial, lines.vertices + bodies.vertices))
        rows.append([name, f"{shares[-1]:.0%}", len(lines), len(bodies)])
    rows.append(["Mean", f"{np.mean(shares):.0%}", "", ""])
    bench.table("edges-obvious", ["Grid", "Strongest crests drawn", "Lines", "Bodies"], rows)


def _planted(bench: Bench, grids: dict[str, Trial]) -> None:
    rows = []
    for name in ("Osborne", "Highlands", "Telfer"):
        row, trial = [name], replace(grids[name], values=grids[name].values[:450, :450])
        for strength in (0.5, 1, 2):
            changed, outlines = planted.with_blocks(trial, 3000, strength)
            overlaps = planted.overlaps(outlines, changed.bodies().vertices)
            row.append(f"{np.median(overlaps):.2f} ({np.mean(overlaps > 0.5):.0%})")
        rows.append(row)
    header = ["Grid", "Anomaly of half the grid's deviation", "Of its deviation", "Of twice that"]
    bench.table("edges-planted", header, rows)


def _overlays(bench: Bench) -> None:
    """Each map over the vertical derivative, with the mapped faults and intrusions."""
    panels = []
    for key, (name, direction) in mapped.SURVEYS.items():
        grid, options = DATA / "mapped" / key / "grid.tif", {"FIELD": 2 if direction else 0}
        angles = dict(zip(("INCLINATION", "DECLINATION"), direction or ()))
        files = {output: bench.folder / f"{key} {output}.gpkg" for output in ("OUTPUT", "BODIES")}
        run_here("mapedges", INPUT=grid, **files, **options, **angles)
        if direction:
            pole = bench.folder / f"{key} pole.tif"
            grid = run_here("reducetopole", INPUT=grid, OUTPUT=pole, **angles)["OUTPUT"]
        under = run_here("derivative", INPUT=grid, OUTPUT=bench.folder / f"{key}.tif")["OUTPUT"]
        layers = [QgsVectorLayer(str(file)) for file in files.values()]
        kinds = "'contact'" if key == "canobie" else "'fault', 'intrusion'"
        geology = QgsVectorLayer(str(DATA / "mapped" / key / "truth.geojson"))
        geology.setSubsetString(f"kind IN ({kinds})")
        geology.setCrs(layers[0].crs())
        pen = QgsLineSymbol.createSimple({"color": "#d000d0", "width": "0.2"})
        geology.setRenderer(QgsSingleSymbolRenderer(pen))
        panels.append((name, pictures.draw([*layers, geology, QgsRasterLayer(under)], 900)))
    bench.save("mapped.jpg", pictures.sheet(panels, 2))
