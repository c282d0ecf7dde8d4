import json
from pathlib import Path


def test_clicking_run_loads_a_styled_layer(profile, survey, tmp_path):
    profile.desktop(Path(__file__).with_name("desktop_script.py"), PFEDGES_FOLDER=str(tmp_path))
    assert json.loads((tmp_path / "report.json").read_text()) == [
        ["", "survey", "singlebandgray"],
        ["", "survey – LTHG", "singlebandpseudocolor"],
        ["", "survey – LTHG", "singlebandpseudocolor"],
        ["", "survey – NSAS", "singlebandpseudocolor"],
        ["", "survey – Tilt", "singlebandpseudocolor"],
        ["survey – filters", "survey – ETilt", "singlebandpseudocolor"],
        ["survey – filters", "survey – THG", "singlebandpseudocolor"],
    ]
