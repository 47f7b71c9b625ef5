"""Plain tables: their spelling, their headers, the lines that are no disks, and their frames."""

import io

import numpy as np
import pandas as pd
import pytest
from disk_files import GIVEN, P, Q, holds, read, rows, saved
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness import DIAMETER, InputError

POINTS = np.array([[0.5, 0.25], [1.75, 2.5], [-1.5, 0.125], [1234.5, 3.0]])
WIDE = {"diameter": 1, "box": (2000, 6)}
SIZES = ("r", "R", "rad", "radii", "sigma", "d", "size", "R0", "r_i", "equivalent_diameter")
PLAIN = "0.5 0.25\n1.75 2.5\n-1.5 0.125\n1234.5 3.0\n"


def short(value):
    return value[:30] if isinstance(value, str) else None


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(" ", "\t").replace(".", ","),
        PLAIN.replace(".", ","),
        PLAIN.replace(" ", ", "),
        PLAIN.replace(" ", "|"),
        PLAIN.replace("-1.5", "－１．５"),
        "Run 3 of 12, at 0.7\n\nX;Y\n" + PLAIN.replace(" ", ";").replace(".", ",") + ";\n\n",
        "sep=;\nx (µm);y (µm);\n0,5;0,25;\n1,75;2,5;\n;;\n−1,5;0,125;\n1.234,5;3;\n",
        '"x","y"\n"0,5","0,25"\n"1,75","2,5"\n"-1,5","0,125"\n"1 234,5","3"\n',
        'x,y\n.5,.25\n+1.75,2.5\n-1.5,0.125\n"1,234.5",3\n',
        "# made by hand\n// twice\n5.0D-01 2.5d-1 # first\n1.75E+00 2.5\n% pause\n-1.5 0.125\n1234.5 3.\n",
        "# y x\n0.25 0.5\n2.5 1.75\n0.125 -1.5\n3 1234.5\n",
        "ID,Pos_X,Pos_Y,colour\n3,-1.5,0.125,red\n1,0.5,0.25,\n4,1234.5,3,blue\n2,1.75,2.5,red\n",
        ",x,y\n0,0.5,0.25\n1,1.75,2.5\n2,-1.5,0.125\n3,1234.5,3\n",
        "2 1.75 2.5\n1 0.5 0.25\n3 -1.5 0.125\n4 1234.5 3\n",
        "########\nx;y;note\n" + PLAIN.replace(" ", ";").replace("\n", ";ok\n") + ";;ok\n",
        "```csv\n" + PLAIN + "```\n",
        "4\n" + PLAIN.replace("\n", " 0\n"),
        "4000.5 -5.75\n1.75 14.5\n1998.5 0.125\n-765.5 3\n",
    ],
)
def test_text_as_people_save_it(text):
    assert np.array_equal(read(text, **WIDE).system.positions, POINTS % (2000, 6) * DIAMETER)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman", "cp850"])
def test_encodings(encoding):
    name = saved("Größe\nx y\n" + rows(), "DISKS.CSV", encoding)
    assert holds(harness.read(name, **GIVEN))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("hello\nworld\n", "line 1 is 'hello'"),
        ("\1\2\0\3" * 9, "binary"),
        (PLAIN + "nan 1\n", "line 5, column 1: 'nan' is NaN"),
        (PLAIN + "1e999 1\n", "line 5.*infinite"),
        (PLAIN + "7 oops\n", "line 5, column 2: 'oops' is not a number"),
        ("7.5 oops\n" + PLAIN, "line 1, column 2"),
        (PLAIN + "7\n", "line 5: expected 2 columns"),
        ("7.5\n" + PLAIN, "line 1"),
        ("id,x,y\n1,#VALUE!,0.5\n2,2.5,2.5\n3,4.5,4.5\n", "line 2, column 2: '#VALUE!'"),
        ("0.5;0.5\n#N/A;2.5\n4.5;4.5\n", "line 2, column 1: '#N/A'"),
        ("x y\nn/a 0.5\n" + PLAIN, "'n/a 0.5' is not a row of numbers"),
        ("id,x\n1,0.5\n2,3.5\n", "column y is missing"),
        ("5\n" + PLAIN, "wrong count"),
        ("id x y\n1 0 0\n2 2 2\n1 4 4\n", "line 4: duplicate id 1, first on line 2"),
        ("x y z\n0 0 0\n2 2 1\n", "3D"),
        ("x,y,radius\n0,0,0.5\n2,2,0.4\n", "unequal sizes"),
        ("x,y,radius\n0,0,1\n3,3,1\n", "gives the diameter as 2, not 1"),
        ("0.5 0 0.5\n2.5 2 0.5\n", "third column"),
        ("0 0\n0.9 0\n", "disks 0 and 1 overlap: their distance is 0.9,"),
        ("0 0\n0.99 0\n", "overlap"),
        ("1 1\n" * 100_000, "overlap"),
        ("0 0\n1e300 0\n", "disk 1 is too far"),
        ("0 0\n", "from 2 to"),
    ],
    ids=short,
)
def test_bad_text_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=f"disks.txt: .*{cause}"):
        read(text, **WIDE)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("# columns: y x", "{y} {x}"),
        ("# 1:y 2:x", "{y} {x}"),
        ("#! FIELDS y x", "{y} {x}"),
        ('VARIABLES = "Y", "X"', "{y} {x}"),
        ("# y, x in microns", "{y} {x}"),
        ("y pos    x pos", "{y} {x}"),
        ("# Ly=8 Lx=8", "{x} {y}"),
        ("# N=6 sigma=0.5 box: 8", "{x} {y}"),
        ("y_um,x_um", "{y},{x}"),
        ("YM\tXM", "{y}\t{x}"),
        ("centroid_y;centroid_x", "{y};{x}"),
        ('"y" "x"', '"{id}" {y} {x}'),
        ("# x y", "{x} {y} 0"),
        ("#,y,x", "{id},{y},{x}"),
        ("x y r", "{x} {y} 0.5"),
        ("x y sigma", "{x} {y} 1.0"),
        ("t,x,y", "3.5,{x},{y}"),
    ],
    ids=short,
)
def test_headers_that_are_understood(header, row):
    found = read(f"{header}\n{rows(row)}")
    assert holds(found)
    assert found.notes == ()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("0,1\n" + rows("{x},{y}"), "line 1, '0,1', is taken as a header"),
        (",0,1\n" + rows("{n},{x},{y}"), "line 1"),
        ("0,1,2\n" + rows("{x},{y},0.0"), "line 1, '0,1,2', is taken as a header"),
        ("8.0 8.0\n" + rows(), "line 1, '8.0 8.0', is taken as the box"),
        ("8 8 0\n" + rows(), "the box"),
        ("8.0\n" + rows(), "the box"),
        ("6\n8.0 8.0\n" + rows(), "line 2.*the box"),
        ("8.0 8.0\n6\n" + rows(), "line 1.*the box"),
        ("6 8.0 8.0\n" + rows(), "the box"),
        ("6 8.0 8.0\n" + rows("{n} {x} {y}"), "the box"),
        ("103 0.708\n" + rows(), "line 1.*a count"),
        ("# ecmc-harness format=1 diameter=1.0 disks=7\n" + rows(), "line 1.*is damaged"),
        ("row,col\n" + rows("{x},{y}"), "names no x and y"),
        ("# radius = 0.4\n" + rows(), "a comment says 'radius = 0.4'"),
        ("# N=7, Lx=8\n" + rows(), "a comment says 'N=7'"),
        ("x,y,radius_err\n" + rows("{x},{y},{v}"), "'radius_err' is not used"),
        ("0.5 8.0\n" + rows(), "the box"),
        ("0 8\n0 8\n" + rows(), "line 2.*bounds"),
        ("-4 4\n-4 4\n-0.5 0.5\n" + rows(), "line 3.*bounds"),
        ("Lx Ly\n8 8\n" + rows(), "line 2.*the box"),
        ("n,x,y\n" + rows("6,{x},{y}"), "'n' is not used"),
        ("-4 4 -4 4\n" + rows(), "the box"),
        ("8.0 8.0\nx y\n" + rows(), "line 1"),
        ("8.0 8.0\n\n" + rows(), "the box"),
        ("Run 7\n" + rows(), "'Run 7', is taken as a title"),
        ("# qx qy px py\n" + rows("{x} {y} {v} {v}"), "'px', 'py' are not used"),
        ("px py x y\n" + rows("{v} {v} {x} {y}"), "'px', 'py' are not used"),
        ("vx,vy,y0,x0\n" + rows("{v},{v},{y},{x}"), "'x0' and 'y0' are taken as x and y"),
        ("px py\n" + rows(), "'px' and 'py' are taken as x and y"),
        ("x,y,n\n" + rows("{x},{y},6"), "'n' is not used"),
        ("x y t\n" + rows("{x} {y} {v}"), "'t' is not used"),
        ("x y sigma\n" + rows("{x} {y} 0.7"), "0.7.*not used"),
        ("x y r\n" + "".join(f"{x} {y} {np.hypot(x, y)}\n" for x, y in P), "'r' is not used"),
        ("# a plot of y against x\n" + rows(), "y before x"),
        (rows(points=P[:3]) + "\n" + rows(points=P[3:]), "line 4 are taken as one frame"),
        (rows().rstrip(), "line 6 has no line end"),
    ],
    ids=short,
)
def test_what_is_no_position_is_named_in_a_note(text, note):
    found = read(text)
    assert holds(found)
    assert found.frames == 1
    assert pd.Series(found.notes, dtype=str).str.contains(note).any(), found.notes


def notes_on_header(found):
    return [note for note in found.notes if "header=" in note]


@pytest.mark.parametrize(
    ("first", "is_disk"),
    [
        ("5 0.5", True),
        ("6 0.5", True),
        ("0 1", True),
        ("6 8.0", True),
        ("7.99 7.99", True),
        ("0,1", False),
        ("8 8", False),
    ],
)
def test_a_first_row_in_doubt_gets_a_note_and_the_option_settles_it(first, is_disk):
    text = first + "\n" + rows("{x},{y}" if "," in first else "{x} {y}")
    found = read(text)
    assert found.system.disks == 6 + is_disk
    assert f"line 1, '{first}'" in notes_on_header(found)[0]
    with_header = read(text, header=True)
    assert holds(with_header)
    assert with_header.notes == ()
    without = read(text, header=False)
    assert (without.system.disks, without.notes) == (7, ())


@pytest.mark.parametrize(
    "top", ["x y\n", "# x y\n", "# x y\n6 0.5\n", "Hard disks\n3.5 0.1\n", "3.5 0.1\n", "6 0.7 100\n", "6\n3.5 0.1\n"]
)
def test_the_option_header_leaves_out_a_header_and_no_more(top):
    assert holds(read(top + rows(), header=True))


def test_below_the_first_disk_a_row_that_can_be_a_disk_is_one():
    found = read(rows() + "8 8\n")
    assert found.system.disks == 7
    assert "line 7, '8 8', is taken as a disk" in found.notes[0]
    assert read("5 0.5\n" + rows() + "5 0.5\n", header=True).system.disks == 7


@pytest.mark.parametrize("row", ["{x:.4f} {y:.4f}", "{x:.18e} {y:.18e}", "{x} {y}"])
def test_a_last_row_that_was_typed_needs_no_line_end(row):
    assert holds(read(rows(row) + "2.5 0.5"), np.vstack((P, [2.5, 0.5])))


NUMBER_FORMATS = ["%r", "%g", "%.0f", "%.1f", "%.4f", "%.8f", "%12.6f", "%.3e", "%.18e", "%+.5E", "%.15g"]
SITES = st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 5))


@settings(max_examples=100)
@given(
    sites=st.lists(SITES, min_size=2, max_size=12, unique_by=lambda site: site[:2]),
    shifts=st.lists(st.sampled_from([0, 0, 0.5, 0.25, 1 / 3, 1, -1e-5]), min_size=36, max_size=36),
    formats=st.lists(st.sampled_from(NUMBER_FORMATS), min_size=2, max_size=3),
    separator=st.sampled_from([" ", "\t", ",", ", ", ";"]),
    top=st.sampled_from(["", "# a comment\n", "names"]),
    end=st.sampled_from(["\n", ""]),
    header=st.sampled_from([None, False]),
)
def test_any_valid_table_reads_back_whole(sites, shifts, formats, separator, top, end, header):
    """Whole numbers, the first site and the far corner of the box are all likely."""
    axes = len(formats)
    points = (3 * np.array(sites) + np.reshape(shifts, (12, 3))[: len(sites)])[:, :axes]
    table = [[spelling % number for spelling, number in zip(formats, row, strict=True)] for row in points.tolist()]
    written = np.array(table).astype(float)
    top = separator.join("xyz"[:axes]) + "\n" if top == "names" else top
    text = top + "\n".join(map(separator.join, table)) + end
    found = read(text, box=(18,) * axes, header=header)
    if header is None and found.system.disks < len(written):
        assert notes_on_header(found)
        written = written[-found.system.disks :]
    assert holds(found, written)


@pytest.mark.parametrize("step", [1, -1])
def test_a_lattice_keeps_its_disk_in_the_far_corner(step):
    lattice = np.array([(x, y) for x in (2.0, 4.0, 6.0, 8.0) for y in (2.0, 4.0, 6.0, 8.0)])[::step]
    found = read(rows(points=lattice))
    assert holds(found, lattice)
    assert found.notes == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(f"x,y,{name}\n" + rows("{x},{y},0.{id}"), "unequal sizes") for name in SIZES],
        ("x,y,radius,diameter\n" + rows("{x},{y},0.5,0.9"), "unequal sizes"),
        ("frame,x\n" + rows("0,{x}"), "column y is missing"),
        ("vx vy\n" + rows(), "'vx' and 'vy' are not positions"),
        ("r theta\n" + rows(), "polar"),
        ("x1 y1 x2 y2\n" + rows("{x} {y} {v} {v}"), "several columns could be the positions"),
        ("# stored as y, x\n" + rows(), "no header that fits"),
        (rows("{x} {y} {v}"), "If it is z.*3D.*header line"),
        (rows("0 {x} {y}") + rows("1 {x} {y}", Q), "duplicate id 0.*column 'frame'"),
        (rows("{x:.18e} {y:.18e}")[:-5], "cut off in its last number"),
        (rows("{x:.18e} {y:.18e}")[:-2], "cut off in its last number"),
        ("6 0.7 100\n" + rows(), "line 1: expected 2 columns.*--header"),
        ("6\n7.5 7.5\n" + rows(), "wrong count.*line 2 is no disk, give --header"),
        (rows() * 20, "(?s)more than the box can hold.*'# frame 1'"),
        ("1 2\n3\n\n5 6", "line 2: expected 2 columns"),
        (rows()[:-6], "cut off in its last row"),
        ("# ecmc-harness format=1 diameter=1.0 box=8.0x8.0 disks=6\n" + rows()[:-2], "cut off in its last number"),
        ("# ecmc-harness format=4 diameter=1.0 box=8.0x8.0 disks=6\n" + rows(), "format 4 is newer"),
    ],
    ids=short,
)
def test_doubtful_tables_are_refused_with_the_way_out(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("row", ["{x:.6f} {y:.6f}", "{x:.18e} {y:.18e}", '"{x}","{y}"'])
def test_a_whole_file_needs_no_last_line_end(row):
    found = read(rows(row).rstrip())
    assert holds(found)
    assert found.notes == ()


@pytest.mark.parametrize("row", ["{x:g} {y:g}", "{x:.6f} {y:.6f}"])
def test_a_last_number_that_is_short_is_read_with_a_note(row):
    assert "no line end" in read(rows(row, P + 1 / 3)[:-4]).notes[0]


def test_rows_that_look_like_a_title_above_them_are_still_disks():
    found = read("label;x;y\ndisk\n" + rows("disk;{x};{y}"))
    assert holds(found)
    assert "'disk', is taken as a title" in found.notes[0]


def tracks():
    """As trackpy links them."""
    frames = [
        pd.DataFrame({"y": y, "x": x, "mass": 9.5, "size": 1 + x / 9, "ecc": 0.1, "frame": n, "particle": range(6)})
        for n, (x, y) in enumerate((P.T, Q.T))
    ]
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize(
    "text",
    [
        "frame,x,y\n" + rows("0,{x},{y}") + rows("1,{x},{y}", Q),
        "x y time\n" + rows("{x} {y} 0.5") + "\n" + rows("{x} {y} 1.5", Q),
        "frame,x,y\n" + rows("9,{x},{y}", Q) + rows("3,{x},{y}"),
        tracks().to_csv(),
        tracks().set_index("frame", drop=False).to_csv(sep="\t"),
        tracks().sort_values(["particle", "frame"]).to_csv(index=False),
        "# t = 0\n" + rows() + "\n\n# t = 1e+02\n" + rows(points=Q),
        "image,x,y\n" + rows("b.tif,{x},{y}") + rows("a.tif,{x},{y}", Q),
        rows() + "# frame 1\n" + rows(points=Q),
        "# frame 6 0\n" + rows() + "# frame 6 100\n" + rows(points=Q),
        "Frame 1\n" + rows() + "Frame 2\n" + rows(points=Q),
        "# step 0\n# x y\n" + rows() + "# step 5\n# y x\n" + rows("{y} {x}", Q),
        "x,y\n" + rows("{x},{y}") + "x,y\n" + rows("{x},{y}", Q),
        "6\n" + rows() + "6\n" + rows(points=Q),
        "6\n8.0 8.0\n" + rows() + "6\n8.0 8.0\n" + rows(points=Q),
        "8.0 8.0\n" + rows() + "8.0 8.0\n" + rows(points=Q),
        rows() + "\n" + rows(points=Q),
        rows() + "\n\n" + rows(points=Q) + "\n\n",
        rows("{id} {x} {y}") + "\n" + rows("{id} {x} {y}", Q),
    ],
    ids=short,
)
def test_two_frames(text):
    first, second = harness.frames(saved(text), **GIVEN)
    assert holds(first, P)
    assert holds(second, Q)
    assert (first.frames, second.frames) == (2, 2)
    assert holds(read(text), Q)
    assert holds(read(text, frame=-2), P)


def test_dense_blocks_are_frames_only_if_they_overlap(fluid):
    points = np.random.default_rng(1).permutation(fluid.positions / DIAMETER)
    geometry = {"box": tuple(side / DIAMETER for side in fluid.box)}
    assert read(rows(points=points[:200]) + "\n\n" + rows(points=points[200:]), **geometry).frames == 1
    assert read(rows(points=points) + "\n" + rows(points=points[::-1] + 3.3), **geometry).frames == 2


def test_many_small_blocks_are_frames_though_the_first_two_do_not_show_it():
    random = np.random.default_rng(1)
    pairs = [P[:2], P[4:], *(P[:2] + random.uniform(0, 8, 2) for _ in range(30))]
    assert read("\n".join(rows(points=points) for points in pairs)).frames == 32
    lattice = [np.array([[x, y] for x in range(8)], float) for y in range(8)]
    assert read("\n".join(rows(points=points) for points in lattice)).system.disks == 64


@pytest.mark.slow
def test_endless_empty_lines_are_refused():
    with pytest.raises(InputError, match="lines in a row hold no disk"):
        read(rows() + "\n" * 1_200_000 + rows(points=Q))


def test_a_short_last_frame_is_pointed_out():
    found = read("frame,x,y\n" + rows("0,{x},{y}") + rows("1,{x},{y}", Q[:4]))
    assert "last frame has 4 rows after 6" in found.notes[0]


def test_a_frame_may_be_longer_than_what_is_read_at_once():
    points = 1.25 * np.indices((270, 270)).reshape(2, -1).T
    text = io.StringIO()
    for frame in range(2):
        np.savetxt(text, points + frame, f"{frame};%.2f;%.2f", newline="\r\n")
    geometry = {"diameter": 1, "box": (400, 400)}
    first, second = harness.frames(saved("frame;x;y\r\n" + text.getvalue()), **geometry)
    assert holds(first, points)
    assert holds(second, points + 1)
    with pytest.raises(InputError, match=f"frame 1: line {2 * len(points) + 2}, column 3: 'oops'"):
        read("frame;x;y\r\n" + text.getvalue() + "1;399.5;oops\r\n", **geometry)
