"""The layout, the packages, the generated reference and the promises to users."""

import ast
import configparser
import doctest
import graphlib
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import reference
from checkout import ROOT

from pfedges import core

# A module may import from its own folder, and from those that come later here.
LAYERS = (
    "plugin",
    "provider",
    *(f"algorithms.{n}" for n in ("catalog", "workflows", "running", "display", "framework")),
    "algorithms.files",
    "core",
    "core.preview",
    "core.profiles",
    *(f"core.{n}" for n in ("interpretation", "depths", "edges", "lines", "forward", "gridding")),
    *(
        "core.clean",
        "core.noise",
        "core.prepare",
        "core.filters",
        "core.tiles",
        "core.engine",
        "core.fill",
        "core.base",
    ),
)
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for pattern in ("plugin.py", "provider/**/*.py", "algorithms/*/**/*.py", "core/**/*.py")
    for path in ROOT.glob(pattern)
}


def imports(path):
    """The modules that a file imports, even inside a function or for type checking alone."""
    package = ".".join(("pfedges", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for name in (f"{base}.{alias.name}" for alias in node.names):
                yield name if name.removeprefix("pfedges.") in MODULES else base


def own_imports(module):
    return {n.removeprefix("pfedges.") for n in imports(MODULES[module]) if n.startswith("pfedges")}


def layer(module):
    """A folder or a loose file that LAYERS does not name fails here."""
    return LAYERS.index(".".join(module.split(".")[: 1 if module.startswith("provider") else 2]))


def test_imports_run_one_way():
    assert [file.name for file in (ROOT / "algorithms").glob("*.py")] == ["__init__.py"]
    for module in MODULES:
        for other in own_imports(module):
            assert layer(other) >= layer(module), f"{module} imports {other}"


def test_no_imports_form_a_circle():
    order = graphlib.TopologicalSorter({module: own_imports(module) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


@pytest.mark.skipif(sys.version_info < (3, 10), reason="this Python does not list its own modules")
def test_each_folder_keeps_to_its_own_libraries():
    for module, path in MODULES.items():
        allowed = {"pfedges", "numpy", "typing_extensions", *sys.stdlib_module_names}
        if module.startswith("algorithms.files"):
            allowed |= {"osgeo"}
        elif not module.startswith(("core", "algorithms.catalog")):
            allowed |= {"qgis", "distributed"} if module.endswith("cluster") else {"qgis"}
        if module.startswith("provider."):
            allowed |= {"processing"}
        assert {name.split(".")[0] for name in imports(path)} <= allowed, module


def test_nothing_outside_the_formats_knows_one_from_another():
    for module in (m for m in MODULES if not m.startswith("algorithms.files.formats")):
        known = {other for other in own_imports(module) if ".formats." in other}
        assert known <= {"algorithms.files.formats.reader"}, module


def test_no_test_imports_a_benchmark_and_those_of_the_core_need_no_qgis():
    benchmarks = {path.stem for path in (ROOT / "benchmarks").glob("*.py")}
    for path in (ROOT / "tests").rglob("*.py"):
        names = {name.split(".")[0] for name in imports(path)}
        assert not names & benchmarks, path
        if path.is_relative_to(ROOT / "tests" / "core") or path.name == "support.py":
            assert not names & {"qgis", "osgeo", "toolbox", "headless"}, path


def test_the_tests_mirror_the_source():
    for test in (ROOT / "tests").glob("*/**/test_*.py"):
        assert (ROOT / test.parent.relative_to(ROOT / "tests") / "__init__.py").is_file(), test


def test_the_zip_holds_the_plugin_and_nothing_else(tmp_path):
    subprocess.run([sys.executable, "-S", ROOT / "scripts" / "package", tmp_path], check=True)
    with zipfile.ZipFile(tmp_path / f"pfedges-{core.__version__}.zip") as archive:
        names = [name.split("/") for name in archive.namelist()]
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("pfedges/metadata.txt").decode())
    assert {name[0] for name in names} == {"pfedges"}
    assert {name[1] for name in names} == {
        *("metadata.txt", "__init__.py", "plugin.py", "README.md", "LICENSE"),
        *("icons", "provider", "algorithms", "core", "docs"),
    }
    assert ["pfedges", "core", "edges", "weights.npz"] in names
    assert ["pfedges", *metadata["general"]["icon"].split("/")] in names


def test_the_manual_in_the_zip_is_html_whose_links_and_pictures_lead_somewhere(tmp_path):
    subprocess.run([sys.executable, "-S", ROOT / "scripts" / "package", tmp_path], check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.zip")), tmp_path)
    pages = {p.name: p.read_text("utf-8") for p in (tmp_path / "pfedges" / "docs").glob("*.html")}
    assert len(pages) == len(list((ROOT / "docs").glob("*.md"))) + 1
    for name, page in pages.items():
        assert not re.search(r"\]\(|\*\*|`|\| ---|<!--", re.sub(r"(?s)<pre>.*?</pre>", "", page)), (
            name
        )
        for file, anchor in re.findall(r'(?:href|src)="(?!http)([^"#]*)#?([^"]*)"', page):
            assert (tmp_path / "pfedges" / "docs" / (file or name)).is_file(), (name, file)
            assert not anchor or f'id="{anchor}"' in pages[file or name], (name, anchor)
    assert all(f'id="{one.id}"' in pages["reference.html"] for one in reference.ALL)


def test_the_notebook_runs_as_it_is_printed():
    text = (ROOT / "docs" / "python.md").read_text("utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert not failed and tried > 15


def test_the_publishers_details_go_into_the_zip_and_missing_ones_are_named(tmp_path):
    def package(*options):
        command = [sys.executable, "-S", ROOT / "scripts" / "package", tmp_path, *options]
        return subprocess.run(command, capture_output=True, text=True)

    assert "whole address" in package("--tracker", "issues").stderr
    done = package("--email", "a@example.org", "--tracker", "https://example.org/a%20b")
    assert "give --repository, --homepage." in done.stderr
    with zipfile.ZipFile(done.stdout.strip()) as archive:
        (metadata := configparser.ConfigParser()).read_string(
            archive.read("pfedges/metadata.txt").decode()
        )
    assert metadata["general"]["tracker"] == "https://example.org/a%20b"
    assert metadata["general"]["qgisMinimumVersion"] == "3.22"


def test_the_oldest_python_and_numpy_run_every_example_of_the_core(tmp_path):
    python = os.environ.get("PFEDGES_OLDEST_PYTHON")
    if not python:
        pytest.skip("scripts/test installs the oldest numpy only where it finds Python 3.9")
    (tmp_path / "pfedges").symlink_to(ROOT)
    code = (
        "import doctest, inspect, pathlib, sys, numpy; from pfedges import core\n"
        "for path in sys.argv[1:]: compile(pathlib.Path(path).read_bytes(), path, 'exec')\n"
        "runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()\n"
        "for name in core.__all__:\n"
        "    runner.run(parser.get_doctest(inspect.getdoc(getattr(core, name)), {}, name, '', 0))\n"
        "print(numpy.__version__[:4], runner.failures, runner.tries > 200)"
    )
    command = [python, "-B", "-c", code, *MODULES.values()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "1.20 0 True\n", done.stdout + done.stderr


@pytest.mark.skipif(sys.version_info < (3, 10), reason="Debian 11's pip uses its old setuptools")
@pytest.mark.parametrize("way", ["checkout", "wheel", "git"])
def test_pip_installs_a_working_core(tmp_path, way):
    def call(*command, **options):
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    copy, site = tmp_path / "any name", tmp_path / "site"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "demo", "*.egg-info"))
    pip, source = (sys.executable, "-m", "pip"), copy
    if way == "wheel":
        call(*pip, "wheel", "--no-deps", "-w", tmp_path, copy)
        (source,) = tmp_path.glob("*.whl")
    if way == "git":
        git = ("git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.org")
        for command in (["init"], ["add", "."], ["commit", "-m", "Test"]):
            call(*git, *command)
        source = f"git+{copy.as_uri()}"
    call(*pip, "install", "--no-deps", "--target", site, source)
    shutil.rmtree(copy)
    code = (
        "import sys, numpy as np; from pfedges import core\n"
        "x, y = np.meshgrid(np.arange(-20, 21) * 100.0, np.arange(-20, 21) * 100.0)\n"
        "g = core.prism_gravity([core.Prism(0, 0, 900, 900, 200, 800, 300)], x, y)\n"
        "print(round(core.tilt(core.Field(g, 100))[20, 20], 2), 'qgis' in sys.modules)"
    )
    assert (site / "pfedges" / "core" / "edges" / "weights.npz").is_file()
    environment = {**os.environ, "PYTHONPATH": str(site)}
    assert call(sys.executable, "-c", code, cwd=site.parent, env=environment) == "1.57 False\n"


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run scripts/reference"


def test_what_was_released_still_stands():
    """released.json only ever grows: scripts/reference adds to it, and never changes an entry."""
    released, current = json.loads(reference.RELEASED.read_text()), reference.public_surface()
    assert not set(released) - set(current), "a released name, order or default has changed"
    assert not set(current) - set(released), "run scripts/reference"


def test_the_manuals_links_lead_somewhere_and_its_tables_are_filled():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        text = page.read_text("utf-8")
        assert "-->\n<!-- end -->" not in text, f"{page}: run benchmarks/run --docs"
        for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
            assert (page.parent / file).is_file(), f"{page}: {file}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / file).read_text("utf-8"))
                assert anchor in ["-".join(re.findall(r"\w+", h.lower())) for h in headings]
