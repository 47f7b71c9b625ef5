"""The text formats of other programs, with ASE as a second reader and writer."""

import ase
import ase.io
import numpy as np
import pytest
from disk_files import GIVEN, P, Q, data_file, dump, extended_xyz, holds, pos_dat, read, rows, saved, sph

import harness
from harness import DIAMETER, InputError

CENTRED = "pp pp pp\n-4 4\n-4 4\n-0.5 0.5"


def short(value):
    return value[:12] if isinstance(value, str) else None


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lammpstrj", dump()),
        ("dump.disks", dump("diameter y x z id", "1 {y} {x} 0 {id}")),
        ("a.txt", "ITEM: UNITS\nlj\nITEM: TIME\n0.5\n" + dump()),
        ("a.dump", dump("id xu yu radius", "{id} {x} {y} 0.5", P + np.array([16, -24]))),
        ("a.dump", dump("id xs ys zs radius", "{id} {x} {y} 0.5 0.5", (P + 4) % 8 / 8, CENTRED)),
        ("a.dump", dump("id xsu ysu radius", "{id} {x} {y} 0.5", P / 8 - 3)),
        ("a.dump", dump(bounds="xy xz yz pp pp pp\n0 8 0\n0 8 0\n-1 1 0")),
        ("a.dump", dump(bounds="abc origin pp pp pp\n8 0 0 0\n0 8 0 0\n0 0 1 -0.5")),
        ("a.dump", dump(bounds="\n0 8\n0 8\n0 0")),
        ("a.dump", dump(bounds="pp pp\n0 8\n0 8")),
        ("a.dump", dump(bounds="xy xz yz pp pp pp\n-1e-16 8 -1.3e-15\n0 8 0\n-1 1 0")),
        ("a.dump", dump("id type pos_x pos_y radius")),
        ("a.xyz", extended_xyz()),
        ("a.xyz", extended_xyz("[[8, 0, 0], [0, 8, 0], [0, 0, 0]]")),
        ("a.extxyz", extended_xyz(properties="diameter:R:1:id:I:1:pos:R:2", row="1.0 {id} {x} {y}")),
        ("a.sph", sph()),
        ("a.sph", "&" + sph()),
        ("pos.dat", pos_dat(P)),
        ("pos.dat", pos_dat(P).rstrip() + " " * 31 + "restart\n"),
    ],
    ids=short,
)
def test_files_that_state_their_geometry(name, text):
    found = harness.read(saved(text, name))
    assert holds(found)
    assert (found.diameter, found.box, found.notes) == (1, (8, 8), ())


@pytest.mark.parametrize(
    "text",
    [
        data_file(),
        data_file(""),
        data_file(" # id type x y z"),
        data_file("", "{id} 1 {x} {y} 0 1 -1 0"),
        data_file("", "{id} 1 0.0 {x} {y} 0"),
        data_file("", "{id} 0 1 0.0 {x} {y} 0"),
        data_file(" # sphere", "{id} 1 1.0 1.9 {x} {y} 0 # a disk"),
        data_file(" # molecular", "{id} 7 1 {x} {y} 0", after="\nVelocities\n\n" + rows("{id} {v} {v} 0")),
        data_file(header="8 0 0 avec\n0 8 0 bvec\n0 0 -0.5 abc origin\n\nMasses\n\n1 1.0\n"),
    ],
    ids=range(9),
)
def test_lammps_data(text):
    found = harness.read(saved(text, "data.disks"), diameter=1)
    assert holds(found)
    assert found.box == (8, 8)


@pytest.mark.parametrize(
    "text",
    [
        "6\nsix disks\n" + rows("C {x} {y} 0.0"),
        "6\n\n" + rows("C {x} {y}"),
        "6\nsix disks\n" + rows("1 {x} {y}"),
        "6\n Atoms. Timestep: 0\n" + rows("1 {x} {y} 0"),
        "6\n\n" + rows("{id} {x} {y} 0"),
        "6\nx y z\n" + rows("C {x} {y} 0"),
        "6\nRun\nBox 8 8\n" + rows(),
        rows("{x} {y} 0"),
    ],
    ids=range(8),
)
def test_plain_xyz(text):
    assert holds(read(text, "a.xyz"))


def test_lammps_rows_are_put_in_the_order_of_their_ids():
    *head, first, second, third, fourth, fifth, sixth = dump().splitlines(keepends=True)
    assert holds(harness.read(saved("".join([*head, third, sixth, first, fifth, second, fourth]))))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (dump("id x y vx vy", "{id} {x} {y} {v} {v}"), "'vx', 'vy' are not used"),
        (dump("type x y", "{id} {x} {y}"), "several types"),
        (dump(bounds="pp ff pp\n0 8\n0 8\n0 1"), "not periodic along y"),
        (data_file(after="\nVelocities\n\n" + rows("{id} {v} {v} 0")), "'Velocities'"),
        (data_file("", "{id} 1 1 1 {x} {y} 0 0 0 0"), "could be a type or the diameter"),
        (sph(), "as in EDMD's .sph"),
        (extended_xyz().replace("T T F", "T F F"), "not periodic"),
        (extended_xyz(properties="species:S:1:velo:R:2:pos:R:2", row="H {v} {v} {x} {y}"), "'velo[0]', 'velo[1]'"),
        ("6\n\n" + rows("C {x} {y} 0.5"), "taken as z and not as a size"),
        ("6\ndiameter=2\n" + rows("C {x} {y} 0"), "a comment says 'diameter=2'"),
        ("6\n\n" + rows("C {x} {y} 0 0.5"), "number 5 is not used"),
    ],
    ids=short,
)
def test_what_is_left_out_is_named(text, note):
    found = read(text)
    assert holds(found)
    assert note in " ".join(found.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (dump(row="{id} 1 {x} {y} 0.{id}"), "unequal sizes"),
        (dump("id x y z", "{id} {x} {y} {v}"), "3D"),
        (dump("id vx vy", "{id} {x} {y}"), "line 9: .*not positions"),
        (dump("id y", "{id} {y}"), "line 9: there is no column x"),
        (dump(row="1 1 {x} {y} 0.5"), "duplicate id"),
        (dump(bounds="xy xz yz pp pp pp\n0 9 1\n0 8 0\n-1 1 0"), "tilted"),
        (dump().replace("ATOMS\n6", "ATOMS\n5"), "line 15: expected ITEM:"),
        (dump().replace("ATOMS\n6", "ATOMS\n7"), "wrong count"),
        (dump().replace("ATOMS\n6", "ATOMS\n99999999999"), "from 2 to"),
        (dump().replace("NUMBER OF ATOMS", "NUMBER OF ENTRIES"), "no part of a LAMMPS dump of atoms"),
        (data_file("", "{id} 1 {id} 1.0 {x} {y} 0"), "as in 'Atoms # sphere'"),
        (data_file(" # sphere", "{id} 1 1.{id} 1.0 {x} {y} 0"), "unequal sizes"),
        (data_file(" # sphere"), "5 columns, but the style sphere"),
        (data_file(" # ellipsoid"), "style 'ellipsoid' is not read"),
        (dump("id x y c_radius", "{id} {x} {y} 0.{id}"), "unequal sizes"),
        (data_file(header="6 ellipsoids\n"), "ellipsoids, not disks"),
        (data_file(header="0 8 xlo xhi\n0 8 ylo yhi\n1 0 0 xy xz yz\n"), "tilted"),
        (data_file().replace("6 atoms", "5 atoms"), "wrong count"),
        (extended_xyz('"8 0 0 1 8 0 0 0 1"'), "tilted"),
        (extended_xyz(row="H {x} {y} 0"), "names 5 columns"),
        (extended_xyz(row="H {x} {y} 0 0.{id}"), "unequal sizes"),
        ("6\n\n" + rows("C {x} {y} {v}"), "3D"),
        ("5\n\n" + rows("C {x} {y} 0"), "line 8"),
        (pos_dat(P, Q).replace("       6 ", "       5 "), "wrong count"),
        ("ATOM      1  C   UNK A   1       1.250   1.500   0.000  1.00  0.00\n" * 3, "PDB, is not read"),
        ("disks\n 2\n    1DSK      A    1   1.250   1.500   0.000\n", "GROMACS .gro"),
        ('{"x": [1, 2], "y": [3, 4]}', "JSON"),
        ('<?xml version="1.0"?>\n<hoomd_xml>', "HOOMD XML"),
    ],
    ids=short,
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [dump() + dump(points=Q), extended_xyz() + extended_xyz(points=Q), sph() + sph(Q), pos_dat(P, Q)],
    ids=short,
)
def test_trajectories_whole_and_cut(text):
    first, second = harness.frames(saved(text))
    assert holds(first, P)
    assert holds(second, Q)
    cut = harness.read(saved(text[:-30]))
    assert holds(cut, P)
    assert cut.frames == 1
    assert "cut off" in cut.notes[0]


def test_a_frame_without_atoms_spoils_no_other():
    assert holds(read(dump(points=P[:0]) + dump()))
    with pytest.raises(InputError, match="frame 0: 0 disks"):
        read(dump(points=P[:0]) + dump(), frame=0)


def test_rounding_that_the_positions_do_not_show_is_repaired():
    """Two disks touch, and are written with the digits that each program keeps."""
    touching = np.array([[0.1000051, 0.1], [0.1037049, 0.1]])
    found = harness.read(saved(pos_dat(touching, radius=0.0036998 / 2, side=1, row="{x:8.5f}{y:9.5f}")))
    assert found.repaired == 1
    side = 777.7
    scaled = np.array([[0.50000051, 0.5], [0.50000051 + 1 / side, 0.5]])
    text = dump("xs ys radius", "{x:g} {y:g} 0.5", scaled, f"pp pp pp\n0 {side}\n0 {side}\n0 1")
    assert harness.read(saved(text)).repaired == 1


@pytest.mark.parametrize(("name", "kind"), [("a.xyz", "extxyz"), ("a.lammpstrj", "lammps-dump-text")])
def test_ase_reads_what_we_write(fluid, name, kind):
    harness.write(name, fluid)
    atoms = ase.io.read(name, format=kind)
    assert np.array_equal(atoms.positions[:, :2], fluid.positions / DIAMETER)
    assert np.array_equal(atoms.cell.lengths()[:2], np.array(fluid.box) / DIAMETER)


@pytest.mark.parametrize("names", ["x y z", "xu yu zu", "xs ys zs", "xsu ysu zsu"])
def test_ase_reads_a_dump_as_we_do(names):
    points = P / 8 if "s" in names else P
    name = saved(dump(f"type {names} id", "1 {x} {y} 0 {id}", points), "a.dump")
    assert holds(harness.read(name, diameter=1), ase.io.read(name, format="lammps-dump-text").positions[:, :2])


@pytest.mark.parametrize(
    ("kind", "options"),
    [("extxyz", {}), ("xyz", {}), *[("lammps-data", {"atom_style": style}) for style in ("atomic", "charge", "full")]],
)
def test_we_read_what_ase_writes(kind, options):
    atoms = ase.Atoms("H6", np.column_stack((P, np.zeros(6))), cell=[8, 8, 1], pbc=[True, True, False])
    ase.io.write("disks", atoms, format=kind, **options)
    assert holds(harness.read("disks", **(GIVEN if kind == "xyz" else {"diameter": 1})))
