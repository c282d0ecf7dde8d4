"""Writes one small grid in the formats whose headers we read ourselves."""

import io
import struct

import numpy as np
from scipy.io import netcdf_file

VALUES = np.round(np.random.default_rng(0).normal(0, 30, (9, 12)), 2)
VALUES[0, 0] = VALUES[4, 5] = np.nan
VALUES[2, 3] = -9  # It begins as the dummy does.
DX, DY, WEST, SOUTH = 25.5, 40.0, 512_306.25, 7_001_706.25


def nodes(rotation=0.0, shape=VALUES.shape, dx=DX, dy=DY, origin=(WEST, SOUTH)):
    """x and y of every cell, with the first row north, turned about the south-west one."""
    rows, columns = np.indices(shape)
    places = (columns * dx + 1j * (shape[0] - 1 - rows) * dy) * np.exp(1j * np.radians(rotation))
    return places.real + origin[0], places.imag + origin[1]


def gxf(sense=1, rotation=0, more="", quote="", is_packed=False):
    # The first point lies at corner |sense|, clockwise from the south-west one. With a positive
    # sense, the next row lies to the left as one walks along the first.
    stored = np.rot90(VALUES, abs(sense) - 1)[::-1]
    stored = stored if sense > 0 else stored.T
    steps = (DX, DY) if stored.shape == VALUES.shape else (DY, DX)
    keys = "POINTS ROWS PTSEPARATION RWSEPARATION XORIGIN YORIGIN ROTATION SENSE DUMMY"
    values = *stored.shape[::-1], *steps, WEST, SOUTH, rotation, sense, -9999
    header = "".join(f"#{key}\n{quote}{value}{quote}\n" for key, value in zip(keys.split(), values))
    rows = [" ".join(f"{v:g}" for v in row).replace("nan", "-9999") for row in stored]
    if is_packed:
        more += "#GTYPE\n3\n#TRANSFORM\n0.01,-200\n"

        def digits(value):
            code = 0 if np.isnan(value) else round((value + 200) * 100)
            return "".join(chr(37 + code // 90**n % 90) for n in (2, 1, 0)) if code else "!!!"

        rows = [f'"""%%&{"".join(map(digits, row))}' for row in stored]
    return f"A comment\n{header}{more}#GRID\n{chr(10).join(rows)}\n".encode()


def surfer(is_binary):
    (height, width), stored = VALUES.shape, np.nan_to_num(VALUES[::-1], nan=1.70141e38)
    ends = WEST, WEST + DX * (width - 1), SOUTH, SOUTH + DY * (height - 1), -99, 99
    if is_binary:
        return (
            struct.pack("<4s2h6d", b"DSBB", width, height, *ends) + stored.astype("<f4").tobytes()
        )
    return " ".join(map(str, ["DSAA\n", width, height, *ends, *stored.ravel().tolist()])).encode()


def zmap(empty="1E+30", style="{:15.4f}", decimals=4, remark=""):
    x, y = nodes()
    cells = [f"{empty:>15}" if np.isnan(v) else style.format(v) for v in VALUES.T.ravel()]
    lines = ("".join(cells[at : at + 3]) for at in range(0, len(cells), 3))
    header = (
        f"{len(cells[1])}, {empty}, , {decimals}, 1\n9, 12, {WEST}, {x.max()}, {SOUTH}, {y.max()}"
    )
    body = "\n".join(lines)
    return (
        f"! A grid\n\n!\n@a HEADER, GRID, 3\n{header}\n0.0, 0.0, 0.0\n@\n{remark}{body}\n".encode()
    )


def gmt3(is_cells, says_so=True):
    (height, width), buffer = VALUES.shape, io.BytesIO()
    file = netcdf_file(buffer, "w")
    file.createDimension("side", 2)
    file.createDimension("xysize", VALUES.size)
    half = np.array([-0.5, 0.5]) * is_cells
    for name, values in {
        "x_range": WEST + DX * (half + np.array([0, width - 1])),
        "y_range": SOUTH + DY * (half + np.array([0, height - 1])),
        "z_range": (-99, 99),
        "spacing": (DX, DY),
    }.items():
        file.createVariable(name, "d", ("side",))[:] = values
    file.createVariable("dimension", "i", ("side",))[:] = width, height
    (z := file.createVariable("z", "f", ("xysize",)))[:] = (VALUES.ravel() - 5) / 2
    z.scale_factor, z.add_offset = np.float64(2), np.float64(5)
    if says_so:
        z.node_offset = np.int32(is_cells)
    file.flush()
    return buffer.getvalue()


def gi(name, meridian=135.0, is_long=False):
    """An OLE compound file whose stream “ipj” holds a transverse Mercator on AGD66."""
    ipj = bytearray(4096 if is_long else 640)
    ipj[68:72], ipj[76 : 76 + len(name)], ipj[152:157] = b" JPI", name.encode(), b"AGD66"
    struct.pack_into("<i", ipj, 140, 11)
    struct.pack_into("<3d", ipj, 280, 6378160, 0.08182018, 0)
    struct.pack_into("<64sd", ipj, 424, b"m", 1)
    struct.pack_into("<7d", ipj, 560, 0, meridian, -1e32, -1e32, 0.9996, 5e5, 1e7)
    end, sectors = 2**32 - 2, -(-len(ipj) // 512)

    def table(*links):
        return struct.pack(f"<{len(links)}I", *links).ljust(512, b"\xff")

    def entry(label, start, size):
        return struct.pack("<64s52xII4x", label.encode("utf-16-le"), start, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16) + struct.pack("<5H", 62, 3, 65534, 9, 6)
    header += struct.pack("<10x9I", 1, 1, 0, 4096, 2, 1, end, 0, 0)
    directory = entry("Root Entry", 3, len(ipj)) + entry("ipj", 3 * is_long, len(ipj))
    parts = (
        header.ljust(512, b"\xff"),
        table(end - 1, end, end, *range(4, 3 + sectors), end),
        directory.ljust(512, b"\0"),
        table(*range(1, 10), end),
        ipj.ljust(512 * sectors, b"\0"),
    )
    return b"".join(parts)
