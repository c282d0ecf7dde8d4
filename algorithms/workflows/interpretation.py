"""The words in which the report of pfedges:interpret says how its map was made."""

from __future__ import annotations

from ...core.interpretation import Prepared
from ..display import shading
from ..files.raster import Raster
from ..framework import Job, about, figure
from ..running.suitability import amount
from .sheet_lines import CAUTION

_REFERENCES = {
    "Baranov and Naudy, 1964": "Baranov, V., and Naudy, H., 1964. Numerical calculation of the "
    "formula of reduction to the magnetic pole. Geophysics, 29, 67–79.",
    "Blakely, 1995": "Blakely, R. J., 1995. Potential Theory in Gravity and Magnetic "
    "Applications. Cambridge University Press.",
    "IAGA, 2024": "IAGA (International Association of Geomagnetism and Aeronomy), Working Group "
    "V-MOD, 2024. International Geomagnetic Reference Field, 14th generation.",
    "Pham et al., 2018": "Pham, L. T., Oksum, E., Do, T. D., and Huy, M. L., 2018. New method for "
    "edges detection of magnetic sources using logistic function. Geofizicheskiy Zhurnal, 40.",
    "Pham et al., 2019": "Pham, L. T., Oksum, E., and Do, T. D., 2019. Edge enhancement of "
    "potential field data using the logistic function and the total horizontal gradient. "
    "Acta Geodaetica et Geophysica, doi:10.1007/s40328-019-00248-6.",
}
_FILTERS = {
    "LTHG": "the logistic function of the total horizontal gradient (LTHG, with α = 5; Pham et "
    "al., 2019)",
    "Lk": "the modified logistic function of the analytic signal (Lk, with k = 0.01; Pham et al., "
    "2018)",
}
_GRIDS = {
    "gravity": "gravity",
    "pole": "pole-reduced magnetic",
    "total": "total-field magnetic",
    "gradient": "vertical gravity gradient",
}


def methods(job: Job, raster: Raster, found: Prepared) -> tuple[str, list[str]]:
    """A paragraph on how the map was made, and the works that it cites."""
    check = found.check
    cells = " × ".join(dict.fromkeys(figure(side) for side in (raster.cell.dx, raster.cell.dy)))
    sentences = [
        f"The {_GRIDS[job.values['FIELD']]} grid “{raster.name}”, with cells of {cells} m, was "
        f"processed with the QGIS plugin {about.NAME} {about.VERSION}."
    ]
    if found.levelled_along:
        heading, spacing = found.levelled_along
        sentences.append(
            f"It was microlevelled along lines that run at {round(heading) % 180}° from grid "
            f"north, about {figure(spacing)} m apart."
        )
    elif check.spacing:
        sentences.append("Its lines showed no levelling errors, so it was not microlevelled.")
    if check.spikes:
        sentences.append("Isolated spikes were replaced by kriging.")
    if check.noise:
        sentences.append(
            "The noise between its cells had a standard deviation of about "
            f"{amount(float(f'{check.noise:.2g}'), raster)}, and was suppressed with a Fourier "
            "filter that adapts to the local signal."
        )
    else:
        sentences.append("No noise could be told from the geology, so it was not denoised.")
    sentences.append("Before each Fourier transform, the gaps and a margin were filled by kriging.")
    if job.values["FIELD"] == "total":
        date, dip, azimuth = (job.used[name] for name in ("DATE", "INCLINATION", "DECLINATION"))
        source = f", from IGRF-14 for {date.year} (IAGA, 2024)" if date else ""
        done = "The grid was reduced to the pole"
        if not found.is_reduced_to_pole:
            done = (
                "The map shows the total field, and only the lines rest on a reduction to the pole"
            )
        sentences.append(
            f"{done} (Baranov and Naudy, 1964) with an inclination of {dip:.1f}° and a "
            f"declination of {azimuth:.1f}° from grid north{source}, assuming induced "
            "magnetization."
        )
    sentences += [
        f"Edges were enhanced with {_FILTERS[found.filter_name]}, after an upward "
        f"continuation of {figure(found.height)} m (Blakely, 1995).",
        "Edges were traced from the grid before denoising, at a sensitivity of "
        f"{job.values['SENSITIVITY']:g}. They come from the plugin's convolutional neural network, "
        "which was trained on synthetic surveys alone, and from the strong crests of the "
        "horizontal gradient. The network also estimated their depths below the sensor. Long, "
        "straight edges and offsets were named faults, and compact anomalies were outlined along "
        "their steepest gradient.",
        CAUTION,
        "The field is shown in histogram-equalised colour, lit from an azimuth of "
        f"{shading.AZIMUTH}°.",
    ]
    text = " ".join(sentences)
    return text, [reference for name, reference in _REFERENCES.items() if name in text]
