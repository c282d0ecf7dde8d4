"""Points lie where they were read, however the file names and writes their coordinates."""

import numpy as np
import pytest
from osgeo import ogr, osr
from support import needs_data
from synthetic.data import DATA

from pfedges.algorithms.files import crs, formats
from pfedges.algorithms.files.formats.reader import Request, Source
from pfedges.algorithms.files.points import read_points
from pfedges.core import InputError

RNG = np.random.default_rng(3)
LINE, STEP = np.divmod(np.arange(120), 15)
LOCAL = np.c_[40.0 * LINE, 20.0 * np.where(LINE % 2, 14 - STEP, STEP)]
UTM = np.round(LOCAL + RNG.normal(0, 1, LOCAL.shape) + (503_185, 7_003_442), 2)
DEGREES = np.round((-64.3, -27.1) + (UTM - UTM[0]) / 1e5, 7)
FIELD = np.round(54_976 + 30 * np.sin(LOCAL[:, 0] / 90) * np.cos(LOCAL[:, 1] / 70), 2)
NOISE = RNG.normal(0, 4, (len(FIELD), 2))


class Angle(float):
    """It is formatted by a pattern such as “{d}°{m}'{s}”, written with <> for the braces."""

    def __format__(self, pattern):
        minutes, seconds = divmod(abs(self) * 3600, 60)
        d, m = divmod(int(minutes), 60)
        parts = {"d": d, "m": f"{m:02}", "s": f"{seconds:07.4f}", "a": abs(self)}
        parts["f"] = f"{m + seconds / 60:08.5f}"
        return pattern.translate(str.maketrans("<>", "{}")).format(**parts) or repr(self)


def text(head, row):
    lines = [
        row.format(
            **dict(zip(("x", "y", "u", "w", "t", "r"), [*UTM[n], *LOCAL[n], *NOISE[n].round(1)])),
            lon=Angle(DEGREES[n, 0]),
            lat=Angle(DEGREES[n, 1]),
            v=FIELD[n],
            n=n + 1,
            line=1000 + 10 * LINE[n],
            fid=f"{36000 + n / 2:.1f}",
            b=f"{20_000 + 9 * NOISE[n, 0]:.2f}",
            c=f"{1_500 + 9 * NOISE[n, 1]:.2f}",
        )
        for n in range(len(FIELD))
    ]
    return "\n".join([head] * bool(head) + lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def call(content, code="", name="a.txt", unit="", columns=("", "")):
        if content is not None:
            (tmp_path / name).write_text(content, "utf-8")
        source = Source(str(tmp_path / name), crs=code and crs.by_code(code))
        call.warnings = []
        return read_points(Request(source, 1, (*columns, "")), unit, len, call.warnings.append)

    return call


def assert_in_place(points, places):
    np.testing.assert_allclose(points.places, places, rtol=0, atol=1e-6)
    columns = [own for own in points.attributes.values() if own.dtype != object]
    assert any(np.allclose(own, FIELD, rtol=0, atol=1e-6) for own in columns)


IN_METRES = [
    ("Stn #,Northing,Easting,Bouguer", "{n},{y},{x},{v}"),
    ("Stn # Northing Easting Bouguer", "{n} {y} {x} {v}"),
    ("Station Name Northing Easting Total Field", "S{n} {y} {x} {v}"),
    ("Northing Easting Total Field", "{y} {x} {v}"),
    ("Sensor one   Northing   Easting   Sensor two", "{v} {y} {x} {b}"),
    ('"Base tie" "North" "East" "g"', '"by #{n} gate" {y} {x} {v}'),
    ("# Northing, Easting, TMI", "{y} {x} {v}"),
    ("y x tmi # from the contractor", "{y} {x} {v} # checked"),
    ("y,x,2019,2020,2021,2022", "{y},{x},{v},{b},{c},{t}"),
    ('"y" "x" "tmi"', '"{n}" {y} {x} {v}'),
    ("y,x,tmi", "{n},{y},{x},{v}"),
    ("When Northing Easting TMI", "2024/06/11 10:00:00 {y} {x} {v}"),
    ("/---NORTH----EAST--GRAV.-SD.", "{y} {x} {v} 0.01"),
    ("Stn,N,E,g", "#{n},{y},{x},{v}"),
    ("Mag_X,Mag_Y,Mag_Z,UTM_E,UTM_N", "{b},{c},{v},{x},{y}"),
    ("X,Y,Z,E,N", "{b},{c},{v},{x},{y}"),
    ("Tilt X,Tilt Y,Grav,x_utm,y_utm", "{t},{r},{v},{x},{y}"),
    ("X,Y,nT,lat,lon,utmE,utmN", "{u},{w},{v},{lat},{lon},{x},{y}"),
    ("Nr;Hochwert;Rechtswert;Wert", "{n};{y};{x};{v}"),
    ("", "{line} {fid} {x} {y} {v}"),
    ("", "{t} {r} {v} {x} {y}"),
    ("name,x,y,g\n", "S{n},{x},{y},{v}\n"),
    ("name,x,y,g\r\r", "S{n},{x},{y},{v},wet,cold\r\r"),
]


@pytest.mark.parametrize(("head", "row"), IN_METRES)
def test_sound_files_in_metres(read, head, row):
    assert_in_place(read(text(head, row), "32720"), UTM)
    assert not read.warnings


IN_DEGREES = [
    ("Latitud,Longitud,g", "{lat},{lon},{v}"),
    ("Breite;Länge;g", "{lat};{lon};{v}"),
    ("Широта;Долгота;g", "{lat};{lon};{v}"),
    ("TILTX TILTY LAT LNG GRAV", "{t} {r} {lat} {lon} {v}"),
    ("Lat,NS,Lon,EW,g", "{lat:<a>},S,{lon:<a>},W,{v}"),
    ("lat,lon,g,h1,h2", "{lat:<a>},{lon:<a>},{v},S,W"),
    ("", "S {lat:<a>} W {lon:<a>} {v}"),
    ("Lat Lon g", "{lat:<a>} S {lon:<a>} W {v}"),
    ("id,lat,lon,g", "P{n},{lat:<a>}S,{lon:<a>}W,{v}"),
    ("id,lat,lon,g", "P{n},{lat:<d>°<m>'<s>}\"S,{lon:<d>°<m>'<s>}\"W,{v}"),
    ("lat lon g", "{lat:<d>° <m>′ <s>″} S {lon:<d>º <m>′ <s>″} W {v}"),
    ("lat,lon,g", "-{lat:<d>:<m>:<s>},-{lon:<d>:<m>:<s>},{v}"),
    ("lat,lon,g", "S {lat:<d> <m> <s>},W {lon:<d> <m> <s>},{v}"),
    ("", "{lat:<d>°<f>'}S\t{lon:<d>°<f>'}W\t{v}"),
    ("Lat Lon g", "{lat:<d> <m> <s>} S {lon:<d> <m> <s>} W {v}"),
    ("", "{lat:<d> <f>} S {lon:<d> <f>} W {v}"),
    ("LatD,LatM,LatS,LonD,LonM,LonS,g", "-{lat:<d>,<m>,<s>},-{lon:<d>,<m>,<s>},{v}"),
    ("lat_deg,lat_min,lon_deg,lon_min,g", "-{lat:<d>,<f>},-{lon:<d>,<f>},{v}"),
    ("", "$GPGGA,{fid},{lat:<d><f>},S,0{lon:<d><f>},W,1,{v}"),
    ("lat,lon,g", "{lat:<d><f>}S,0{lon:<d><f>}W,{v}"),
    ("Lat Lon g", "-{lat:<d> <m> <s>} -{lon:<d> <m> <s>} {v}"),
    ("Lat1,Lat2,Lon1,Lon2,g", "-{lat:<d>,<f>},-{lon:<d>,<f>},{v}"),
    ("Lat,H,Lon,g", "{lat:<a>},S,{lon},{v}"),
    ("X,Y,LatUser,LonUser,LatGPS,LonGPS,g", "{t},{r},-27,-64,{lat},{lon},{v}"),
    ("lon,lat,heading,g", "{lon},{lat},N,{v}"),
]


@pytest.mark.parametrize(("head", "row"), IN_DEGREES)
def test_sound_files_in_degrees(read, head, row):
    assert_in_place(read(text(head, row), "4326"), DEGREES)
    assert not read.warnings


@pytest.mark.parametrize(
    ("head", "row", "code", "places", "words"),
    [
        ("X,Y,g", "{y},{x},{v}", "32720", UTM, "Column 2 (“Y”) is taken as the easting"),
        ("X,Y,g", "{lon},{lat},{v}", "4326", DEGREES, "Column 1 (“X”) is taken as the longitude"),
        ("X,Y,g", "{lat},{lon},{v}", "4221", DEGREES, "Column 2 (“Y”) is taken as the longitude"),
        ("X,Y,Z,a,b", "{b},{c},{v},{x},{y}", "32720", UTM, "column 4 (“a”) and column 5"),
        ("X,Y,g", "{u},{w},{v}", "32720", LOCAL, "outside the area of WGS 84 / UTM zone 20S"),
        ("", "{t} {r} {lon} {lat} {v}", "4326", DEGREES, "Column 3 is taken as the longitude"),
        ("", "-{lon:<d> <m> <s>} -{lat:<d> <m> <s>} {v}", "4326", DEGREES, "as the longitude"),
        ("", "{line} {fid} {u} {w} {v}", "", LOCAL, "column 3 and column 4"),
        ("lat,lon,g", "-{lat:<d><f>},-{lon:<d><f>},{v}", "4326", DEGREES, "ddmm.mmmm"),
        ("lat,lon,g", "-{lat:<d><m><s>},-{lon:<d><m><s>},{v}", "4326", DEGREES, "ddmmss.ss"),
        ("Lat (S),Lon (W),g", "{lat:<a>},{lon:<a>},{v}", "4326", DEGREES, "says west"),
        ("alpha beta gamma delta", "{x} {y} {v}", "32720", UTM, "does not fit the columns"),
        ("X,Y,g,sd", "{t},{r},{v},0.1", "", NOISE.round(1), "is a guess"),
        ("Northing,Eastng,g", "{w},{u},{v}", "", LOCAL, "column 2 (“Eastng”) and column 1"),
        ("y x g", "{y} {x} {v} {t} {r}", "32720", UTM, "were taken to be “y”, “x”, “g”"),
    ],
)
def test_a_guess_is_named(read, head, row, code, places, words):
    assert_in_place(read(text(head, row), code, unit="" if code else "metres"), places)
    assert words in read.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text("LINE STATION ALT. GRAV. TILTX TILTY", "{line} {n} {b} {v} {t} {r}"), "X_COLUMN"),
        (text("lat,lon,g", "{lat:<a>}S,{lon:<a>}O,{v}"), "replace it with E or W"),
        (text("", "0 {v} {b} 10:00:00\n3 {u} {w} 10:00:00 {line} {n}"), "MagMap"),
    ],
    ids=["no places", "O", "kinds of record"],
)
def test_what_is_ambiguous_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_hash_in_a_name_is_no_comment(read):
    content = text("Stn,x,y,g,meter", 'S{n},{x},{y},{v},"meter #2"').replace("S3,", "#3,")
    points = read(content, "32720")
    assert_in_place(points, UTM)
    assert points.attributes["Stn"][2] == "#3" and points.attributes["meter"][0] == "meter #2"
    assert not read.warnings
    assert len(read(content.replace("#3", "# S3"), "32720").places) == len(UTM) - 1
    assert "passed over: line 4." in read.warnings[0]


@pytest.mark.parametrize("label", ["Total,1,2,3", "Mean:,503185,7003442,5", ",Sum,2,3"])
def test_a_sum_is_no_point(read, label):
    assert_in_place(read(text("Stn,x,y,g", "{n},{x},{y},{v}") + label, "32720"), UTM)
    assert "passed over: line 122." in read.warnings[0]


def test_one_decimal_mark_serves_the_whole_table(read):
    points = read("x;y;g\n503.185;7.003.442;54.976\n503.195;7.003.452;54.977\n", "32720")
    assert points.places[0].tolist() == [503_185, 7_003_442]
    assert points.attributes["g"][0] == 54_976 and not read.warnings
    points = read("lat;lon;g\n47.0579;14.0914;-34,96\n47.0589;14.0924;-34,86\n", "4326")
    assert (points.places[0, 1], points.attributes["g"][0]) == (47.0579, -34.96)


def test_rows_that_leave_out_their_last_fields(read):
    rows = text("ID\tLAT\tLON\tMAG\tDEPTH\tGRAV\tLINE", "A\t{lat}\t{lon}\t{v}\t\t{t}").split("\n")
    rows[20:30] = [row.rsplit("\t", 2)[0] for row in rows[20:30]]
    points = read("\n".join(rows), "4326")
    assert_in_place(points, DEGREES)
    assert np.isnan(points.attributes["GRAV"]).sum() == 10 and not read.warnings


def test_zeros_between_fixes_have_no_place_but_a_first_peg_has(read):
    content = text("Bx;By;Lat;Lon;F", "{b};{c};{lat};{lon};{v}" + "\n{b};{c};0;0;{v}" * 39)
    places = read(content, "4326").places
    np.testing.assert_array_equal(places[::40], DEGREES)
    assert np.isfinite(places).sum() == DEGREES.size and "no fix" in read.warnings[0]
    assert_in_place(read(text("x y g", "{u} {w} {v}"), unit="metres"), LOCAL)
    assert not read.warnings


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Northing Easting Total Field", "{y} {x} {v}"),
        ("y,x,2019,2020", "{y},{x},{v},0"),
        ('"y" "x" "tmi"', '"{n}" {y} {x} {v}'),
        ("Stn #,Mag_X,Mag_Y,UTM_N,UTM_E,TMI", "#{n},1,2,{y},{x},{v}"),
        ("X;Y;Z", "{y};{x};{v}"),
    ],
)
def test_a_grid_is_not_transposed(tmp_path, head, row):
    nodes = [(500_000 + 10 * (n % 4), 7_000_000 - 20 * (n // 4)) for n in range(12)]
    rows = [row.format(x=x, y=y, v=n + 0.5, n=n + 1) for n, (x, y) in enumerate(nodes)]
    (tmp_path / "a.txt").write_text("\n".join([head, *rows]))
    source = Source(str(tmp_path / "a.txt"), crs=crs.by_code("32720"))
    columns = "", "", "TMI" if "TMI" in head else ""
    grid = formats.open_reader(Request(source, 1, columns, require_room=lambda cells: None))
    np.testing.assert_array_equal(grid.values, np.arange(12).reshape(3, 4) + 0.5)


DEFINITION = "DEFN 1 ST=RECD,RT=;EAST:F10.2,UNIT=m;NORTH:F11.2;MAG:F9.2:NULL=-99.9;END DEFN\n"
MERCATOR = "".join(f"{value:14.6f}" for value in (0, -63, 0.9996, 5e5)) + "10000000.00000"


@pytest.mark.parametrize("ending", [".met", ".prj"])
@pytest.mark.parametrize("name", ["WGS 84 / UTM zone 20S", "WGS 84 / Our grid", "Mine"])
def test_aseg_with_a_mark_at_the_end_and_a_proj_record(read, tmp_path, ending, name):
    (tmp_path / "a.dfn").write_text(DEFINITION)
    record = f"PROJ{name:40}{'WGS 84':40}   6378137.0298.257223563       0.0"
    (tmp_path / f"a{ending}").write_text(f"{record}{'Transverse Mercator':30}{MERCATOR}\n")
    points = read(text("", "{x:10.2f}{y:11.2f}{v:9.2f}*"), name="a.dat")
    assert_in_place(points, UTM)
    systems = (crs.reference(wkt) for wkt in (points.coordinates, crs.by_code("32720")))
    place = osr.CoordinateTransformation(*systems).TransformPoint(*UTM[0])[:2]
    assert place == pytest.approx(UTM[0], abs=1e-3) and not read.warnings


@pytest.mark.parametrize(("driver", "name"), [("XLSX", "a.xlsx"), ("ODS", "a.ods")])
def test_a_workbook(read, tmp_path, driver, name):
    book = ogr.GetDriverByName(driver).CreateDataSource(str(tmp_path / name))
    sheets = {"Base": ["a", "b", "c", "d"], "Stations": ["Stn #", "North (m)", "East (m)", "g"]}
    for title, names in sheets.items():
        layer = book.CreateLayer(title)
        for column in names:
            layer.CreateField(ogr.FieldDefn(column, ogr.OFTReal))
        for n, ((x, y), value) in enumerate(zip(UTM, FIELD)):
            row = ogr.Feature(layer.GetLayerDefn())
            for column, number in enumerate((n, y, x, value)):
                row.SetField(column, float(number))
            layer.CreateFeature(row)
    del row, layer, book
    assert_in_place(read(None, "32720", name), UTM)
    assert "“Stations” was read, and not “Base”" in read.warnings[0]
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:500])
    with pytest.raises(InputError, match="workbook"):
        read(None, "32720", name)


@needs_data
@pytest.mark.parametrize(
    ("name", "code", "count"),
    [
        ("gsmp-utm-columns.txt", "32633", 966),
        ("cg5-dump.txt", "4326", 144),
        ("ship-short-rows.m77t", "4326", 540),
        ("aseg-comma-after-format.dat", "32633", 144),
        ("stations-workbook.xlsx", "4326", 144),
    ],
)
def test_the_layouts_of_instruments(name, code, count):
    if not (path := DATA.parent / "cases" / "readings" / name).is_file():
        pytest.skip(f"it needs {path}")
    warnings = []
    points = read_points(
        Request(Source(str(path), crs=crs.by_code(code))), "", len, warnings.append
    )
    corner, reach = ((14.0914, 47.0579), 0.03) if code == "4326" else ((431_000, 5_212_000), 2300)
    assert len(points.places) == count and not warnings
    assert np.abs(points.places - corner).max() < reach
