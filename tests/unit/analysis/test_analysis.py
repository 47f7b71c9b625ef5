"""`harness analyse`, without its report: which frames count, their means, and the tables."""

import csv
import io
import itertools
import json
import re
from functools import cache
from pathlib import Path

import gsd.hoomd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REGISTRY, ROOT

import harness
from harness._analysis import output
from harness._analysis.analyse import Request, analyse
from harness._analysis.selection import select
from harness._analysis.sources import Entry, Part, Trajectory
from harness._sampling.keys import observers
from harness._systems.geometry import Geometry
from harness_plugins.observables._disks import Defects


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    monkeypatch.setattr(output, "write_report", lambda *arguments: [])


@cache
def walk(count=80, every=40, density=0.4, **keys):
    sizes = {"ratio": 1.4, "large": 0.5} if keys.pop("mixed", False) else None
    start = harness.generate(32, density, sizes=sizes, equilibrate=0, **keys)
    sampler = {"name": "metropolis", "step": 0.2} if every == 2 else "metropolis"
    return [now.copy() for now in itertools.islice(harness.steps(start, every, sampler=sampler), 3, 3 + count)]


def save(systems, steps=None, name="run.gsd", images=False):
    with gsd.hoomd.open(name, "w") as file:
        for system, step in zip(systems, range(len(systems)) if steps is None else steps, strict=True):
            points, box = (2 * np.array(lengths) for lengths in system.in_diameters())
            flat = 3 - system.dimensions
            frame = gsd.hoomd.Frame()
            frame.configuration.step = step
            frame.configuration.box = [*box, 0, 0, 0, 0][:6]
            frame.particles.N = system.disks
            frame.particles.diameter = 2 * system.diameters
            frame.particles.position = np.pad(points - np.array(box) / 2, ((0, 0), (0, flat)))
            if images:
                frame.particles.image = np.pad(system.images + 1, ((0, 0), (0, flat)))
            file.append(frame)
    return name


def analysed(*paths, observe=("defects",), **options):
    request = Request(
        paths=[*map(Path, paths)], geometry=Geometry(), observe=observe, out=Path("out"), overwrite=True, **options
    )
    (result,) = analyse(request).results
    return result


def warned(result, pattern):
    return any(re.search(pattern, text) for text in result.warnings)


def column(name, title):
    rows = csv.DictReader(io.StringIO(Path("out", name).read_text("utf-8")))
    return [float(row[title]) if row[title] else None for row in rows]


def test_an_ordinary_file_has_no_warning_whether_or_not_it_counts_its_steps():
    for steps in (range(500, 80_500, 1000), [0] * 80):
        result = analysed(save(walk(), steps))
        assert (result.warnings, result.metrics["frames"], result.data["reliable"]) == ([], 80, True)
    assert result.metrics["defects"] == pytest.approx(np.mean([Defects().measure(system) for system in walk()]))


def test_error_bars_allow_for_autocorrelation(monkeypatch):
    independent = np.random.default_rng(1).normal(size=40)
    values = iter([*np.repeat(independent, 5), 0])
    monkeypatch.setattr(Defects, "measure", lambda self, system, threads, per_disk=False: next(values))
    monkeypatch.setattr("harness._sampling.plot_data._disk_maps", lambda *arguments: {})
    metrics = analysed(save(walk(200, 1))).metrics
    assert metrics["defects"] == pytest.approx(independent.mean())
    assert metrics["defects_error"] == pytest.approx(independent.std() / 40**0.5, rel=0.35)


def test_one_frame_has_no_error_bars_and_says_so():
    result = analysed(save(walk()), observe=["pair-correlation"], frame=-2)
    assert result.warnings == ["one frame gives no error bars, and only a rough pressure"]
    assert column("frames.csv", "frame") == [78]
    assert set(column("pair-correlation.csv", "error")) == {None}


@pytest.mark.parametrize(
    ("order", "steps", "said"),
    [
        ([*range(60), *range(20, 80)], None, "step goes back from 59 to 20 at frame 60.*left out: frames 20 to 59"),
        ([*range(40), *range(39, 80)], None, "step repeats at frame 40.*left out: frame 39"),
        ([*range(80), 3, 4], [0] * 82, "same positions.*left out: frames 80 to 81"),
    ],
)
def test_no_frame_counts_twice(order, steps, said):
    once = analysed(save(walk())).metrics
    result = analysed(save([walk()[n] for n in order], steps or order))
    assert result.metrics == pytest.approx(once)
    assert warned(result, said)


@given(st.lists(st.integers(0, 12), min_size=2).filter(lambda steps: len(set(steps)) > 1))
def test_a_frame_counts_unless_a_later_one_goes_back_to_it(steps):
    entries = [Entry(step, str(n), "equal disks", 2, (4, 4), 1, False) for n, step in enumerate(steps)]
    selection = select(Trajectory([Part(Path(), list, entries)]), None, 0)
    wanted = [n for n, step in enumerate(steps) if all(step < later for later in steps[n + 1 :])]
    assert list(selection.entries) == wanted


def test_frames_that_are_all_the_same_give_no_error_bar():
    result = analysed(save([walk()[0]] * 20))
    assert (result.metrics["frames"], result.metrics["psi6_error"]) == (1, None)


def test_uneven_steps_are_doubted_and_give_displacements_from_the_first_frame():
    systems = walk(65, 2, 0.3, mixed=True)
    steps = [0, 1, 2, 4, 8, 16, 32, 64]
    result = analysed(save([systems[n] for n in steps], steps, images=True), observe=["mean-square-displacement"])
    assert warned(result, "steps are uneven, from 1 to 32 apart")
    compare = REGISTRY.get(harness.Observable, "mean-square-displacement").compare
    assert column("mean-square-displacement.csv", "lag") == steps[1:]
    wanted = [float(compare(systems[0], systems[n])) for n in steps[1:]]
    assert column("mean-square-displacement.csv", "mean_square_displacement") == pytest.approx(wanted, rel=1e-4)
    assert not analysed(save(walk(), [n * n for n in range(80)])).data["reliable"]


def test_displacements_are_the_same_with_and_without_images_unless_particles_move_too_far():
    systems = walk(65, 2, 0.3, mixed=True)
    drifting = [
        system.with_positions(system.positions + n * system.box[0] // 2, images=system.images)
        for n, system in enumerate(systems)
    ]
    compare = REGISTRY.get(harness.Observable, "mean-square-displacement").compare
    for images in (True, False):
        analysed(save(drifting, range(0, 650, 10), images=images), observe=["mean-square-displacement"])
        assert column("mean-square-displacement.csv", "lag") == [10, 20, 40, 80, 160, 320, 640]
        last = column("mean-square-displacement.csv", "mean_square_displacement")[-1]
        assert last == pytest.approx(compare(systems[0], systems[-1]), rel=1e-4)
    with pytest.raises(harness.InputError, match="frame 1: self-scattering: the particles move too far"):
        analysed(save(walk(5, 2000)), observe=["self-scattering"])
    with pytest.raises(harness.InputError, match="needs two frames"):
        analysed("run.gsd", observe=["self-scattering"], frame=0)


def test_a_lattice_at_the_start_is_answered_with_the_right_skip():
    lattice = harness.generate(30, 0.4, equilibrate=0, aspect="commensurate")
    later = list(map(harness.System.copy, itertools.islice(harness.steps(lattice, 100, sampler="metropolis"), 1, 60)))
    shifted = lattice.with_positions(lattice.positions + 10**6)
    result = analysed(save([lattice, shifted, *later]))
    assert warned(result, "the first 2 frames are far from the rest.*--skip 2$")
    assert not result.data["reliable"]
    assert not warned(analysed("run.gsd", skip=2), "--skip")


def test_too_few_digits_are_said_to_raise_the_pressure():
    for digits, doubted in (2, True), (6, False):
        with Path("dump.lammpstrj").open("w") as file:
            for step, system in enumerate(walk(8)):
                points, (width, height) = system.in_diameters()
                file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n32\nITEM: BOX BOUNDS pp pp pp\n")
                file.write(f"0 {width}\n0 {height}\n-0.5 0.5\nITEM: ATOMS x y diameter\n")
                file.writelines(f"{x:.{digits}f} {y:.{digits}f} 1\n" for x, y in points)
        assert warned(analysed("dump.lammpstrj"), "rounded by up to 0.005.*pressure") == doubted


@pytest.mark.parametrize("what", ["box", "number"])
def test_the_box_or_the_number_of_particles_may_change(what):
    def changed(system, n):
        points, box = system.in_diameters()
        if what == "number":
            return harness.System.from_diameters(points[n % 5 :], box)
        return harness.System.from_diameters(points * (1 + n % 5 / 20), np.array(box) * (1 + n % 5 / 20))

    systems = [changed(system, n) for n, system in enumerate(walk()[:20])]
    result = analysed(save(systems), observe=())
    densities = [system.density for system in systems]
    assert column("frames.csv", "density") == pytest.approx(densities)
    assert result.data["density"] == pytest.approx(np.mean(densities))
    factors = np.array(column("frames.csv", "pressure")) * np.pi / 4 / densities
    assert result.metrics["compressibility_factor"] == pytest.approx(factors.mean())
    assert set(result.data["observed"]) == {"pair-correlation", "defects"}
    assert warned(result, f"the {what}.* changes") and warned(result, "left out.*'g6'")


def test_pair_correlation_is_left_out_if_its_first_shell_would_move():
    points, box = walk()[0].in_diameters()
    systems = [harness.System.from_diameters(points + n, box, [0.9 - n / 10, *[1] * 31]) for n in range(3)]
    assert warned(analysed(save(systems), observe=["pair-correlation"]), "left out.*'pair-correlation'")


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_the_folders_of_a_release_are_analysed(release):
    for name in ("finished", "python"):
        folder = ROOT / "tests" / "released" / release / name
        (path,) = folder.rglob("trajectory.gsd")
        assert analysed(folder).metrics["pressure"] == analysed(path).metrics["pressure"]


def test_a_box_that_differs_by_rounding_has_not_changed():
    systems = [harness.System(one.positions, (one.box[0] + n % 2 * 4000, one.box[1])) for n, one in enumerate(walk())]
    assert analysed(save(systems), observe=["g6"]).warnings == []


def test_several_files_are_taken_in_the_order_of_their_steps_or_else_their_numbers():
    analysed(save(walk()[:4]))
    pressures = column("frames.csv", "pressure")
    analysed(*sorted(save([walk()[n]], [500 * n], f"{name}.gsd") for n, name in enumerate("dacb")))
    assert column("frames.csv", "pressure") == pressures
    assert column("frames.csv", "step")[1:] == [500, 1000, 1500]
    names = sorted(save([walk()[n]], [0], f"dump.{500 * n}.gsd") for n in range(4))
    analysed(*names, skip=1)
    assert column("frames.csv", "pressure") == pressures[1:]
    analysed(*names, frame=-1)
    assert column("frames.csv", "pressure") == pressures[-1:]


def test_a_mixture_of_disks_and_one_of_spheres():
    result = analysed(save(walk(65, 2, 0.3, mixed=True)), observe=["pair-correlation = { by_size = true }"])
    g, small, mixed, large = (np.array(column("pair-correlation.csv", title)) for title in ("g", "g11", "g12", "g22"))
    assert g == pytest.approx((small + 2 * mixed + large) / 4)
    assert small[0] > 0 == large[0]
    assert 0 < result.metrics["psi6"] < 1
    spheres = save(walk(20, 40, 0.2, mixed=True, dimensions=3))
    result = analysed(spheres, observe=())
    assert {"q4", "q6", "pressure_z", "solid-fraction"} <= result.metrics.keys()
    analysed(spheres, observe=["structure-factor = { grid = true, k_max = 2 }"])
    assert Path("out/structure-factor.csv").read_text().startswith("kx,ky,kz,S,error")
    with pytest.raises(harness.InputError, match=r"defects.*spheres"):
        analysed(spheres)


def test_the_chemical_potential_is_the_logarithm_of_the_mean():
    result = analysed(save(walk()), observe=["chemical-potential"])
    each = np.array(column("frames.csv", "chemical-potential"))
    assert result.metrics["chemical-potential"] == pytest.approx(-np.log(np.exp(-each).mean()))


def test_a_run_is_analysed_without_its_burn_in():
    keys = {"sampler": "cell", "out": "run"}  # its legs are not sweeps
    harness.sample(walk()[0], 2000, frames=20, burn_in=550, **keys)
    result = analysed("run", observe=["self-scattering"])
    assert column("frames.csv", "frame") == list(range(5, 20))
    assert column("self-scattering.csv", "lag") == pytest.approx([100, 200, 400, 800], rel=0.05)
    assert result.data["lag_unit"] == "sweeps"
    harness.sample(walk()[0], 100, **keys | {"out": "bare"})
    assert warned(analysed("bare"), "no frames after its burn-in")


def test_an_observable_that_fails_is_named(monkeypatch):
    monkeypatch.setattr(Defects, "measure", lambda *arguments: 1 / 0)
    with pytest.raises(harness.InputError, match="frame 0: defects: the observable failed: ZeroDivisionError"):
        analysed(save(walk()))


def test_tables_hold_any_array_under_safe_names():
    values = {"../metrics": np.array([[1, 2j], [3, 4]]), "frames": np.array([5.0]), "runs": np.array([6.0])}
    chosen = observers(dict.fromkeys(values, len), REGISTRY)
    observed = {name: harness.Estimate(value, 0 * value.real) for name, value in values.items()}
    texts = output.tables("", [{"=x": 7.0}], chosen, observed)
    assert list(texts) == ["frames.csv", "metrics-2.csv", "frames-2.csv", "runs-2.csv"]
    assert texts["frames.csv"].split() == ["'=x", "7.0"]
    assert texts["metrics-2.csv"].split()[2] == "0,1,0.0,2.0,0.0"


def test_only_an_earlier_analysis_is_overwritten():
    folder = Path("out")
    folder.mkdir()
    (folder / "g6.csv").write_text("the user's")
    output.check_folder(folder, ["frames.csv"], overwrite=False)
    for header in ({}, {"analysis": {"tables": ["frames.csv"]}}):
        (folder / "results.json").write_text(json.dumps({"format": 2, "cases": [], **header}))
        with pytest.raises(harness.InputError, match="is in the way"):
            output.check_folder(folder, ["g6.csv"], overwrite=True)
    output.check_folder(folder, ["frames.csv"], overwrite=True)
    with pytest.raises(harness.InputError, match="pass --overwrite"):
        output.check_folder(folder, ["frames.csv"], overwrite=False)
