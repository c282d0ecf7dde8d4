"""The work of benchmarks/run."""

import argparse
import importlib
import tempfile
from pathlib import Path

from checkout import ROOT, import_checkout
from headless import start_qgis

NAMES = (
    "accuracy",
    "speed",
    "papers",
    "claims",
    "figures",
    "edges",
    "cleaning",
    "gridding",
    "readings",
    "levelling",
    "depths",
    "profiles",
    "large",
    "national",
    "blocks",
    "preview",
    "pictures",
)


def main() -> None:
    parser = argparse.ArgumentParser("benchmarks/run")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--docs", action="store_true", help="also update docs/")
    parser.add_argument("--pictures", type=Path, default=ROOT / "build", metavar="FOLDER")
    arguments = parser.parse_args()
    pictures = ROOT / "docs" / "images" if arguments.docs else arguments.pictures
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark called {unknown.pop()}")
    import_checkout()
    start_qgis()
    from bench import Bench

    for name in arguments.names or NAMES[:2]:
        with tempfile.TemporaryDirectory() as folder:
            importlib.import_module(name).main(Bench(Path(folder), arguments.docs, pictures))


if __name__ == "__main__":
    main()
