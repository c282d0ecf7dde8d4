"""Judging lines by their shapes, in blocks, gives what judging each line by itself does."""

import numpy as np
import pytest

from pfedges import core
from pfedges.algorithms.files import text_lines
from pfedges.algorithms.files.formats import packed
from pfedges.algorithms.files.formats.reader import Request, Source
from pfedges.algorithms.files.points import read_points

FORMS = "{:.0f}", "{:.2f}", "{:+09.1f}", "{!r}", "{:.4e}", "{:.20f}"
ODD_LINES = (
    "",
    "# 1 2 3",
    "Line 0{}",
    "Tie {}.1",
    "Total 1 2 3 4",
    "12 oops",
    "/ héllo",
    "#{} 1 2 3 4",
)
ODD_FIELDS = "*", "NaN", "#DIV/0!", "1_0", "1.5D3", "−7", "1,234.5", "٣", "007", '"4"', "1 # no"


def survey(rng, odd):
    """A text, and the numbers that were written in it."""
    count, delimiter = rng.integers(20, 90), rng.choice([",", ";", "\t", " ", "   ", " | "])
    numbers = rng.normal(size=(count, 4)) * 10.0 ** rng.integers(-3, 6, (count, 4))
    numbers[:, :2] = rng.uniform(0, 9e3, (count, 2)) + np.array([5e5, 7e6])
    forms = rng.choice(FORMS, 4).tolist()
    rows = [[form.format(n) for form, n in zip(forms, row)] for row in numbers.tolist()]
    written, has_commas = np.array(rows, float), odd and delimiter == ";"
    lines = [delimiter.join(["east", "north", "mag", "station"])]
    for row in rows:
        if rng.random() < odd:
            row[rng.integers(4)] = rng.choice(ODD_FIELDS)
        if rng.random() < odd:
            lines.append(rng.choice(ODD_LINES).format(rng.integers(100)).replace(" ", delimiter))
        line = delimiter.join(row[: 3 if rng.random() < odd / 3 else 4])
        lines.append(line.replace(".", ",") if has_commas else line)
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines)
    return text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace"), written


def read(path):
    log = []
    try:
        found = read_points(Request(Source(str(path))), "metres", log.append, log.append)
    except core.InputError as error:
        return str(error)
    return log, found.places.tolist(), {k: own.tolist() for k, own in found.attributes.items()}


@pytest.mark.parametrize("seed", range(3))
def test_shapes_and_blocks_change_nothing(tmp_path, monkeypatch, seed):
    rng, path, refusals = np.random.default_rng(seed), tmp_path / "survey.txt", 0
    for _ in range(25):
        path.write_bytes(survey(rng, rng.choice([0.02, 0.1]))[0])
        with monkeypatch.context() as patch:
            patch.setattr(text_lines, "_TO_SHAPE", None)  # Each line is then a shape of its own.
            careful = read(path)
        with monkeypatch.context() as patch:
            patch.setattr(packed, "_CHUNK", int(rng.integers(1, 200)))
            patch.setattr(text_lines, "_AT_ONCE", int(rng.integers(10, 50)))
            assert repr(read(path)) == repr(careful)
        refusals += isinstance(careful, str)
    assert refusals < 5


def test_every_digit_is_kept(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "survey.txt"
    for _ in range(30):
        text, written = survey(rng, 0)
        path.write_bytes(text)
        _, places, columns = read(path)
        assert np.array_equal(np.column_stack([places, columns["mag"]]), written[:, :3])


def test_a_code_page_that_shows_only_in_a_late_block(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "_CHUNK", 500)
    rows = [f"{5e5 + n},{7e6 + n % 7},{n},{'Höhe' if n == 99 else 'flat'}" for n in range(100)]
    (tmp_path / "a.csv").write_bytes("\n".join(["x,y,mag,note", *rows]).encode("cp1252"))
    assert read(tmp_path / "a.csv")[2]["note"] == ["flat"] * 99 + ["Höhe"]
