"""The work of scripts/demo."""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from headless import Profile, import_checkout, start_qgis, write_grid
from qgis.core import QgsRasterLayer

import_checkout()
from pfedges.algorithms.display import pictures  # noqa: E402
from pfedges.core import Prism, prism_gravity  # noqa: E402

MAPS = {
    "upwardcontinuation": "The grid",
    "thg": "Total horizontal gradient",
    "tilt": "Tilt angle",
    "tahg": "TAHG",
    "lthg": "LTHG",
    "nsas": "NSAS",
}


def write_survey(path: Path) -> None:
    """Gravity over five bodies, with a ragged outline and a hole."""
    x, y = np.meshgrid(np.arange(320) * 50.0, np.arange(260)[::-1] * 50.0)
    bodies = [
        Prism(4500, 8500, 3000, 3500, 200, 1500, 300, strike=20),
        Prism(11000, 8800, 2600, 2600, 500, 2000, -200, strike=45),
        Prism(5000, 3200, 3600, 1800, 350, 1500, 80, strike=-10),
        Prism(11500, 3800, 2200, 2800, 150, 900, 150),
        Prism(8100, 6500, 700, 30000, 250, 2000, 200, strike=8),
    ]
    gravity = prism_gravity(bodies, x, y)
    bearing = np.arctan2(y - 6500, x - 8000)
    outline = 1.08 + 0.07 * np.sin(5 * bearing) + 0.03 * np.sin(13 * bearing)
    gravity[np.hypot((x - 8000) / 8000, (y - 6500) / 6500) > outline] = np.nan
    gravity[np.hypot(x - 3200, y - 9200) < 500] = np.nan
    write_grid(path, gravity, (492000, 50, 0, 7560000, 0, -50), NoDataValue=np.nan, UnitType="mGal")


def main() -> None:
    parser = argparse.ArgumentParser(usage="scripts/demo [GRID]")
    parser.add_argument("folder", type=Path)
    parser.add_argument("grid", type=Path, nargs="?")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    grid = (arguments.grid or folder / "synthetic.tif").resolve()
    if not arguments.grid:
        write_survey(grid)

    start_qgis()
    panels = []
    with tempfile.TemporaryDirectory() as home:
        profile = Profile(Path(home))
        for algorithm, caption in MAPS.items():
            output = folder / f"{algorithm}.tif"
            print(f"qgis_process run pfedges:{algorithm} -- INPUT={grid} OUTPUT={output}")
            try:
                profile.run(algorithm, INPUT=grid, OUTPUT=output)
            except RuntimeError as error:
                sys.exit(str(error))
            layer = QgsRasterLayer(str(output))
            panels.append((caption, pictures.draw([layer], 520)))
    pictures.sheet(panels, 3).save(str(folder / "demo.png"))
    print(f"Look at {folder / 'demo.png'}")


if __name__ == "__main__":
    main()
