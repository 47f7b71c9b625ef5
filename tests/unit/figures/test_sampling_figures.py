"""The figures and the page of sampling runs, on results that are made up or stored."""

import dataclasses
import io
import math
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import REGISTRY, ROOT

import harness
from harness._results import store
from harness._results.replicas import SHARED_START, with_shared_warnings
from harness._results.report.figures import Picture, file_name, for_page
from harness._results.report.write import write_report
from harness._sampling.plot_data import plot_data
from harness._support.jsonable import jsonable
from harness_plugins.figures.sampling import correlations, equation_of_state, histories, maps


def run(density=0.7, pressure=9.13, warnings=(), data=None, **params):
    params = {"disks": 870, "density": density, "sampler": "cell", **params}
    metrics = {"pressure": pressure, "pressure_error": 0.01, "psi6": 0.5}
    data = {"density": density, "aspect": params.get("aspect", 1.0), **(data or {})}
    return harness.Result(str(params), "sample", params, "passed", metrics=metrics, data=data, warnings=list(warnings))


@cache
def short_run():
    return harness.sample(harness.generate(64, 0.6), sweeps=400, burn_in=100)


def data_of(system):
    return jsonable(plot_data(dataclasses.replace(short_run(), system=system), REGISTRY, 1, detailed=True))


def grid(columns, rows, step=1.2):
    points = (np.mgrid[:columns, :rows].reshape(2, -1).T + 0.5) * step
    return harness.System.from_diameters(points, (columns * step, rows * step))


def names_in_legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def rings(figure):
    return [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_gid() == "doubtful"]


def test_doubtful_points_are_ringed_over_the_published_ones_of_the_same_box():
    ((caption, figure),) = equation_of_state.draw([run(0.698), run(0.7, 9.2, ["too short"])])
    assert rings(figure) == [0.7]
    assert "J. Chem. Phys. 157, 234111" in caption
    assert "published, N = 870" in names_in_legend(figure)
    differences = [bars.lines[0].get_ydata()[0] for bars in figure.axes[1].containers]
    assert differences == pytest.approx([9.13 - 9.13414, 9.2 - 9.12966])


@pytest.mark.parametrize(
    ("box", "published", "source"),
    [
        ({"aspect": 1 / 0.8958883}, ["N = 870, aspect 0.8959"], "Li, "),
        ({"disks": 65536}, ["N = 65,536"], "Engel, "),
        ({"disks": 4096}, ["N = 870 (another box)", "N = 16,384 (another box)"], "Li, "),
    ],
)
def test_the_published_points_are_those_of_the_nearest_box(box, published, source):
    ((caption, figure),) = equation_of_state.draw([run(**box)])
    assert names_in_legend(figure)[1:] == [f"published, {name}" for name in published]
    assert f"Published points: {source}" in caption


def test_a_shared_start_is_a_warning_of_each_replica():
    cases = [run(replica=1, warnings=["stuck"]), run(replica=2), run(0.698)]
    assert [case.warnings for case in with_shared_warnings(cases)] == [["stuck", SHARED_START], [SHARED_START], []]


@pytest.mark.parametrize(
    ("warnings", "banner"), [((), ("passed", "Passed")), (["<b>too short"], ("inconclusive", "Passed with warnings"))]
)
def test_the_banner_is_green_only_without_warnings(warnings, banner):
    write_report(Path(), store.Results({}, {"one": run(warnings=warnings)}), None)
    page = Path("report.html").read_text("utf-8")
    assert re.search(r'<header class="(\w+)">\s*<h1>(.*):', page).groups() == banner
    assert ("&lt;b&gt;too short" in page) == bool(warnings)


@pytest.mark.parametrize(("name", "slope"), [("g6", -1 / 4), ("positional-order", -1 / 3)])
def test_correlations_have_logarithmic_axes_their_slope_and_no_noise(name, slope):
    x = np.arange(1, 30, 0.1)
    y = np.exp(-x / 3) * np.cos(math.tau * x)
    observed = {name: {"value": np.column_stack((x, y)).tolist(), "error": [[0, 0.01]] * len(x)}}
    ((_, figure),) = correlations.draw([run(data={"observed": observed}, warnings=["too short"])])
    (axes,) = figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    curve, guide = axes.lines
    assert np.polyfit(*np.log(guide.get_xydata()).T, 1)[0] == pytest.approx(slope)
    assert 0.02 < np.nanmin(curve.get_ydata()) < 0.04
    assert names_in_legend(figure)[0] == "⚠ η = 0.7"
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().y1 <= axes.get_tightbbox().y0


def test_histories_begin_after_the_burn_in():
    (_, pressure), (_, psi6) = histories.draw([run(data=data_of(short_run().system))])
    sweeps, values = pressure.axes[0].lines[0].get_xydata().T
    assert 100 < sweeps[0] < 110 < 390 < sweeps[-1] < 402
    assert values.mean() == pytest.approx(short_run().pressure.value, rel=0.01)
    assert psi6.axes[0].get_ylabel() == "|Ψ6|"


@pytest.mark.parametrize(("densities", "curves"), [(2, [2, 2]), (5, [10])])
def test_a_few_state_points_get_a_scale_of_pressure_each(densities, curves):
    history = {"history": {"unit": "sweeps", "pressure": [[1, 9.0], [2, 9.1]]}}
    starts = ("lattice", "disordered")
    runs = [run(0.6 + n / 100, data=history, start=start) for n in range(densities) for start in starts]
    ((_, figure),) = histories.draw(runs)
    assert [len(axes.lines) for axes in figure.axes] == curves
    assert len(names_in_legend(figure)) == len(runs)
    assert names_in_legend(figure)[0] == "η = 0.6, lattice start"


def test_only_a_huge_page_gives_up_colours(monkeypatch):
    png = io.BytesIO()
    Image.fromarray(np.random.default_rng(1).integers(0, 256, (300, 300, 3), np.uint8)).save(png, "png")
    picture = Picture("", png.getvalue(), "map.png", wide=True)
    assert for_page([picture]) == [picture]
    monkeypatch.setattr("harness._results.report.figures.PAGE_BYTES", len(picture.png) - 1)
    assert len(for_page([picture])[0].png) < len(picture.png) / 2


def test_measurements_go_from_the_liquid_to_the_solid():
    write_report(Path(), store.Results({}, {str(density): run(density) for density in (0.71, 0.74, 0.66)}), None)
    assert re.findall(r"<td>870</td><td>(.*?)<", Path("report.html").read_text("utf-8")) == ["0.66", "0.71", "0.74"] * 2


def test_every_state_point_and_start_gets_one_picture():
    data = {"maps": data_of(grid(3, 3))["maps"]}
    densities = [0.6, 0.62, 0.64, 0.66, 0.68, 0.7]
    results = [run(density, data=data, threads=threads) for density in densities for threads in (1, 2)]
    results.append(run(0.7, data=data, start="disordered"))
    files = [file_name(figure.get_label(), ".png", ()) for _, figure in maps.draw(results)]
    assert files == [
        *(f"configuration-density-{density}-lattice-start.png" for density in densities),
        "configuration-density-0.7-disordered-start.png",
    ]


@pytest.mark.parametrize("system", [grid(2, 1, 2.0), grid(1, 3000, 2.0), grid(100, 60), grid(4, 4, 1000.0)])
def test_maps_cover_the_whole_box(system):
    data = data_of(system)
    assert np.mean(data["maps"]["density"]) == pytest.approx(system.density, rel=0.01)
    assert data["maps"]["share_of_defects"] == 1
    ((caption, figure),) = maps.draw([run(system.density, data=data, disks=system.disks)])
    assert "The whole box" in caption
    for axes in figure.axes[:3]:
        assert (axes.get_xlim()[1], axes.get_ylim()[1]) == pytest.approx(system.in_diameters()[1])


def test_the_density_map_is_the_right_way_round():
    dense = np.mgrid[:40, :20].reshape(2, -1).T + 0.5
    thin = np.mgrid[:20, :10].reshape(2, -1).T * 2 + (41, 1)
    field = np.array(data_of(harness.System.from_diameters([*dense, *thin], (80, 20)))["maps"]["density"])
    assert field.shape == (20, 80)
    assert field[:, (20, 60)] == pytest.approx(np.tile([math.pi / 4, math.pi / 16], (20, 1)), abs=1e-3)


def test_hue_gives_the_phase_and_strength_the_modulus():
    colours = maps.orientation_colours(np.array([-math.pi, math.pi, 0, 0, 2]), np.array([1, 1, 1, 0, 0]))
    assert colours[0] == pytest.approx(colours[1])
    assert np.abs(colours[0] - colours[2]).max() > 0.5
    assert colours[3] == pytest.approx(colours[4])


@pytest.mark.parametrize("folder", ["0.1.0/finished", "format-1"])
def test_released_results_still_draw(folder):
    results = list(store.load(ROOT / "tests" / "released" / folder).cases.values())
    labels = [figure.get_label().split()[0] for _, figure in REGISTRY.get(harness.Plot, "physics").draw(results)]
    assert labels == ["equation", "psi6", "pair-correlation", "configuration"]


def test_a_released_picture_of_a_corner_says_how_much_it_shows():
    picture = {"box": [68, 68], "corner": [34, 34], "disks": [[1, 1, 0]], "map": [[0, 1], [2, 3]]}
    ((caption, _),) = maps.draw([run(data={"picture": picture})])
    assert "25.0% of the box" in caption


def test_file_names_are_readable_safe_and_distinct():
    assert file_name("configuration density = 0.7, N = 16,384", ".png", ()) == "configuration-density-0.7-n-16384.png"
    assert file_name("../g6", ".png", ["g6.png"]) == "g6-2.png"
    assert file_name("Ψ", ".png", ()) == "unnamed.png"
