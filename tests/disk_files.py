"""Small files of disks in the shapes that the field has, for the tests of the formats."""

from pathlib import Path

import gsd.fl
import numpy as np
from support import REGISTRY

import harness
from harness._systems.files import Geometry, load

P = np.array([[1.25, 1.5], [3.75, 1.25], [6.5, 2.25], [2.25, 4.5], [5.25, 5.75], [3.5, 6.75]])
Q = P + np.array([1, 1.125])
"""Two frames of six disks of diameter 1, in a box of 8 × 8."""
GIVEN = {"diameter": 1, "box": (8, 8)}


def scattered(kind, sizes=2, seed=1):
    """40 particles near the sites of a grid, with images. If the kind is unequal, they have so many `sizes`."""
    random = np.random.default_rng(seed)
    cells = (8, 5) if "disks" in kind else (4, 5, 2)
    sites = np.indices(cells).reshape(len(cells), -1).T
    positions = 1.7 * (sites + random.uniform(-0.1, 0.1, sites.shape))
    diameters = random.permutation(np.resize(np.linspace(0.7, 1.3, sizes), 40)) if "unequal" in kind else 1
    system = harness.System.from_diameters(positions, 1.7 * np.array(cells), diameters)
    return system.with_positions(system.positions, images=random.integers(-3, 4, sites.shape))


def rows(template="{x} {y}", points=P):
    """A line for each disk. `n` counts from 0 and `id` from 1; `v` and the diameter `d` vary."""
    lines = []
    for n, (x, y, *z) in enumerate(points.tolist()):
        lines.append(template.format(x=x, y=y, z=z[0] if z else x / 2 + 1, n=n, id=n + 1, v=n / 8 - 0.3, d=(n + 1) / 5))
    return "".join(f"{line}\n" for line in lines)


def saved(text, name="disks.txt", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def read(text, name="disks.txt", frame=-1, **keys):
    """As `harness.read` does, but without finding the plugins anew."""
    return load(Path(saved(text, name)), REGISTRY, Geometry(**(GIVEN | keys)), frame)


def holds(configuration, points=P):
    """Whether these are the disks, in this order, up to whole boxes."""
    found = configuration.positions
    box = np.array(configuration.box)
    return found.shape == points.shape and np.abs((found - points + box / 2) % box - box / 2).max() < 1e-8


def dump(columns="id type x y radius", row="{id} 1 {x} {y} 0.5", points=P, bounds="pp pp pp\n0 8\n0 8\n-0.5 0.5"):
    return (
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{len(points)}\nITEM: BOX BOUNDS {bounds}\n"
        f"ITEM: ATOMS {columns}\n{rows(row, points)}"
    )


def data_file(style=" # atomic", row="{id} 1 {x} {y} 0.0", header="0 8 xlo xhi\n0 8 ylo yhi\n", after="", points=P):
    return f"six disks\n\n6 atoms\n1 atom types\n\n{header}\nAtoms{style}\n\n{rows(row, points)}{after}"


def extended_xyz(
    lattice='"8 0 0 0 8 0 0 0 1"', properties="species:S:1:pos:R:3:radius:R:1", row="H {x} {y} 0 0.5", points=P
):
    return f'{len(points)}\nLattice={lattice} Properties={properties} pbc="T T F"\n{rows(row, points)}'


def sph(points=P):
    return f"{len(points)}\n8.0 8.0 0.0\n" + rows("a {x:.12f}  {y:.12f}  0.000000000000  0.500000", points)


def pos_dat(*frames, radius=0.5, side=8, row="{x:9.6f}{y:10.6f}"):
    """With the Fortran programs' formats. Their exponent form starts with 0."""
    mantissa, exponent = f"{radius:.5e}".split("e")
    text = f" # Positions\n # Box=   {side:.16f}   {side:.16f}\n # r=   {radius:.16E}\n #\n"
    text += f"{side:8.5f}{side:9.5f}{len(frames[0]):8} 0.{mantissa.replace('.', '')}E{int(exponent) + 1:+03}\n"
    return text + "".join(f"\n{6000 * n:17} 0.100E+00\n{rows(row, points)}" for n, points in enumerate(frames, 1))


def gsd_file(*frames, schema="hoomd", version=(1, 4)):
    """A file with just these chunks. The first frame also has the disks P in their box, unless it says otherwise."""
    usual = {
        "configuration/dimensions": np.array([2], np.uint8),
        "configuration/box": np.array([8, 8, 0, 0, 0, 0], np.float32),
        **gsd_particles(P),
    }
    first, *later = frames or [{}]
    with gsd.fl.open("disks.gsd", "w", application="test", schema=schema, schema_version=version) as file:
        for chunks in (usual | first, *later):
            for name, values in chunks.items():
                if values is not None:
                    file.write_chunk(name, np.array(values, np.float32) if isinstance(values, list) else values)
            file.end_frame()
    return "disks.gsd"


def gsd_particles(points, dtype=np.float32):
    positions = np.column_stack((points, np.zeros(len(points)))).astype(dtype)
    return {"particles/N": np.array([len(points)], np.uint32), "particles/position": positions}
