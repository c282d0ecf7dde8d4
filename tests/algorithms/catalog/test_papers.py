import os
import re
import subprocess
import sys

from checkout import ROOT
from old_qgis import needs_supported_qgis


def verdicts(text):
    return re.findall(r"^\| (\w+) \| (.+?) \| (yes|\*\*no\*\*) \|", text, re.MULTILINE)


@needs_supported_qgis
def test_each_claim_of_the_papers_fares_as_the_manual_says(tmp_path):
    done = subprocess.run(
        [
            sys.executable,
            ROOT / "benchmarks" / "main.py",
            "claims",
            "figures",
            "--pictures",
            tmp_path,
        ],
        env={**os.environ, "PYTHONPATH": f"{ROOT}/scripts:{ROOT}/tests"},
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    measured = verdicts(done.stdout)
    assert len(measured) == 17
    assert measured == verdicts((ROOT / "docs" / "papers.md").read_text("utf-8"))
    assert len(list(tmp_path.glob("*.jpg"))) == 5
