"""The figures and the page of sampling runs, on results that are made up or stored."""

import dataclasses
import io
import itertools
import math
import re
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from made_up import curve, loop, order, run, spheres
from matplotlib import colormaps
from PIL import Image
from support import REGISTRY, ROOT

import harness
from harness._results import store
from harness._results.replicas import SHARED_START, with_shared_warnings
from harness._results.report.figures import Picture, file_name, for_page
from harness._results.report.write import write_report
from harness._sampling.plot_data import plot_data
from harness._support.jsonable import jsonable
from harness_plugins.figures.sampling import correlations, equation_of_state, histories, maps, transition
from harness_plugins.figures.sampling.runs import Styles


@cache
def short_run():
    return harness.sample(harness.generate(64, 0.6), sweeps=400, burn_in=100)


def data_of(system):
    return jsonable(plot_data(dataclasses.replace(short_run(), system=system), REGISTRY, 1, detailed=True))


def grid(columns, rows, step=1.2):
    points = (np.mgrid[:columns, :rows].reshape(2, -1).T + 0.5) * step
    return harness.System.from_diameters(points, (columns * step, rows * step))


def drawn(part, *runs):
    """Its figures, by their labels."""
    arguments = (Styles(runs),) if part in (correlations, histories) else ()
    return {figure.get_label(): figure for _, figure in part.draw(runs, *arguments)}


def names_in_legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def rings(figure):
    return [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_gid() == "doubtful"]


def test_doubtful_points_are_ringed_over_the_published_ones_of_the_same_box():
    ((caption, figure),) = equation_of_state.draw([run(0.698), run(0.7, 9.2, warnings=["too short"])])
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
    figure = drawn(correlations, run(data={"observed": observed}, warnings=["too short"]))[name]
    (axes,) = figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    line, guide = axes.lines
    assert np.polyfit(*np.log(guide.get_xydata()).T, 1)[0] == pytest.approx(slope)
    assert 0.02 < np.nanmin(line.get_ydata()) < 0.04
    assert names_in_legend(figure)[0] == "⚠ η = 0.7"
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().y1 <= axes.get_tightbbox().y0


def test_histories_begin_after_the_burn_in():
    pressure, psi6, *_ = drawn(histories, run(data=data_of(short_run().system))).values()
    sweeps, values = pressure.axes[0].lines[0].get_xydata().T
    assert 100 < sweeps[0] < 110 < 390 < sweeps[-1] < 402
    assert values.mean() == pytest.approx(short_run().pressure.value, rel=0.01)
    assert psi6.axes[0].get_ylabel() == "|Ψ6|"


@pytest.mark.parametrize(("densities", "curves"), [(2, [2, 2]), (5, [10])])
def test_a_few_state_points_get_a_scale_of_pressure_each(densities, curves):
    history = {"history": {"unit": "sweeps", "pressure": [[1, 9.0], [2, 9.1]]}}
    starts = ("lattice", "disordered")
    runs = [run(0.6 + n / 100, data=history, start=start) for n in range(densities) for start in starts]
    (figure,) = drawn(histories, *runs).values()
    assert [len(axes.lines) for axes in figure.axes] == curves


def test_every_run_is_drawn_with_a_colour_for_its_density_a_dash_for_its_start_and_a_panel_for_its_n():
    data = order(lambda r: 0.5 / r, reach=5)
    densities = np.linspace(0.68, 0.73, 16).round(4).tolist()
    keys = itertools.product(densities, (256, 1024), ("lattice", "disordered"), (1, 2))
    runs = [run(density, data=data, disks=n, start=start, replica=replica) for density, n, start, replica in keys]
    small, large, _colour_bar = drawn(correlations, *runs)["g6"].axes
    assert (small.get_title(), large.get_title()) == ("N = 256", "N = 1,024")
    lines = {line.get_gid(): line for axes in (small, large) for line in axes.lines}
    assert {lines[one.id].axes.get_title() for one in runs if one.params["disks"] == 256} == {"N = 256"}
    colours = {(one.params["density"], lines[one.id].get_color()) for one in runs}
    assert len(colours) == len(densities)
    assert min(math.dist(a, b) for (_, a), (_, b) in itertools.combinations(colours, 2)) > 0.05
    dashes = {(one.params["start"], lines[one.id].get_linestyle()) for one in runs}
    assert dashes == {
        ("lattice", "-"),
        ("disordered", "--"),
    }


def test_displacement_and_relaxation_are_drawn_against_the_logarithm_of_the_lag():
    lags = 2.0 ** np.arange(12)
    data = {"observed": {"mean-square-displacement": curve(lags, lags / 100, 1e-4)}}
    data["observed"]["self-scattering"] = curve(lags, np.exp(-lags / 100))
    figures = drawn(correlations, run(data=data))
    scales = {name: (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) for name, figure in figures.items()}
    assert scales == {"self-scattering": ("log", "linear"), "mean-square-displacement": ("log", "log")}


def test_each_column_of_an_observable_is_drawn_but_no_grid():
    def observed(rows):
        return {"value": rows, "error": np.zeros_like(rows).tolist()}

    data = {"pair-correlation": observed([[1, 2, 3], [2, 1, 4]]), "structure-factor": observed([[0, 1, 5], [0, 2, 6]])}
    figures = drawn(correlations, run(data={"observed": data}))
    values = {name: figure.axes[0].lines[0].get_ydata().tolist() for name, figure in figures.items()}
    assert values == {"pair-correlation": [2, 1], "pair-correlation column 2": [3, 4]}


def test_the_published_curves_of_spheres():
    assert equation_of_state.sphere_fluid(0.471239) / (6 / math.pi * 0.471239) == pytest.approx(10.7627, abs=1e-4)
    # The two phases coexist at η = 0.4917 and 0.5433.
    assert equation_of_state.sphere_fluid(0.4917) == pytest.approx(11.57, abs=0.03)
    assert equation_of_state.sphere_crystal(0.5433) == pytest.approx(11.57, abs=0.03)


def test_each_point_of_spheres_is_compared_with_its_own_branch():
    fluid = spheres(0.52, equation_of_state.sphere_fluid(0.52) + 0.1, start="disordered")
    crystal = spheres(0.525, equation_of_state.sphere_crystal(0.525) - 0.2)
    mixture = spheres(0.45, 7, sizes={"ratio": 1.4}, data={"sizes": "abc"})
    disks, figure = drawn(equation_of_state, fluid, crystal, mixture, run()).values()
    assert [axes.get_ylabel() for axes in (disks.axes[0], figure.axes[0])] == ["pressure βPd²", "pressure βPd³"]
    assert {"Kolafa's fluid", "Speedy's crystal", "N = 500 spheres, ratio 1.4"} < set(names_in_legend(figure))
    (differences,) = figure.axes[1].containers
    assert differences.lines[0].get_ydata().tolist() == pytest.approx([0.1, -0.2])


def test_a_mixture_is_not_compared_with_equal_disks():
    ((caption, figure),) = equation_of_state.draw([run(data={"sizes": "abc"})])
    assert len(figure.axes) == 1
    assert "Published" not in caption


def test_the_loops_their_trend_and_the_phases_lead_the_report():
    densities = np.linspace(0.695, 0.725, 7).round(3).tolist()
    runs = [run(density, loop(density, 2 / side), 1e-4, disks=side**2) for side in (20, 40) for density in densities]
    figures = drawn(transition, *runs)
    assert list(figures) == ["phases", "maxwell construction", "coexistence against size"]
    assert figures["maxwell construction"].axes[1].get_title().startswith("N = 1,600\ncoexistence at 9.200")
    write_report(Path(), store.Results({}, {one.id: one for one in runs[:7]}), REGISTRY)
    page = Path("report.html").read_text("utf-8")
    order_of_page = re.findall(r'<h2 id="(\w+)"|<code>(.*?)\.png', page)
    assert ["".join(found) for found in order_of_page][:6] == [
        *("results", "equation-of-state", "phases", "maxwell-construction"),
        *("coexistence", "phases"),
    ]


def test_outdated_figures_go_and_the_users_stay():
    def report(name):
        write_report(Path(), store.Results({}, {"one": run(data={"observed": {name: curve([1], [1])}})}), REGISTRY)

    report("old")
    shutil.copy("figures/old.png", "figures/copy.png")
    Path("figures/mine.png").write_bytes(b"mine")
    Path("figures/configuration-density-0.7.png").write_bytes(b"of release 0.2.0")
    report("new")
    assert {path.stem for path in Path("figures").iterdir()} == {"equation-of-state", "new", "copy", "mine"}


@pytest.mark.parametrize("share", [0.9, 0.1])
def test_a_heavy_page_gives_up_colours_and_then_pixels(monkeypatch, share):
    png = io.BytesIO()
    Image.fromarray(np.random.default_rng(1).integers(0, 256, (100, 900, 3), np.uint8)).save(png, "png")
    picture = Picture("", png.getvalue(), "map.png", wide=True)
    assert for_page([picture]) == [picture]
    monkeypatch.setattr("harness._results.report.figures.PAGE_BYTES", share * len(picture.png))
    (lighter,) = for_page([picture])
    assert len(lighter.png) <= share * len(picture.png)
    assert (Image.open(io.BytesIO(lighter.png)).width == 900) == (share == 0.9)


def test_measurements_go_from_the_liquid_to_the_solid():
    write_report(Path(), store.Results({}, {str(density): run(density) for density in (0.71, 0.74, 0.66)}), None)
    assert re.findall(r"<td>870</td><td>(.*?)<", Path("report.html").read_text("utf-8")) == ["0.66", "0.71", "0.74"] * 2


def test_a_few_state_points_get_all_their_maps_and_many_share_a_sheet():
    data = {"maps": data_of(grid(3, 3))["maps"]}
    few = [run(0.7, data=data, threads=1), run(0.7, data=data, threads=2), run(0.7, data=data, start="disordered")]
    assert [file_name(label, ".png", ()) for label in drawn(maps, *few)] == [
        "configuration-density-0.7-lattice-start.png",
        "configuration-density-0.7-disordered-start.png",
    ]
    (sheet,) = drawn(maps, *few, *(run(0.6 + n / 100, data=data) for n in range(5))).values()
    assert sum("η" in axes.get_title() for axes in sheet.axes) == 7


def test_particles_are_drawn_with_their_sizes_and_spheres_by_their_order():
    cut = {"box": [5, 5], "slab": 1.5, "x": [1, 2], "y": [1, 1], "z": [1, 0]}
    cut |= {"diameters": [1.25, 0.5], "order": [0.55, 0.0]}
    ((caption, figure),) = maps.draw([spheres(0.5, 10, data={"maps": cut})])
    (circles,) = figure.axes[0].collections
    assert "slice" in caption
    assert circles.get_widths().tolist() == [0.5, 1.25]
    assert circles.get_facecolors() == pytest.approx(colormaps["viridis"]([0.0, 1.0]))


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
    assert {"equation", "psi6", "pair-correlation", "configuration"} <= set(labels)


def test_a_released_picture_of_a_large_system_shows_the_whole_box():
    picture = {"box": [68, 68], "corner": [34, 34], "disks": [[1, 1, 0]], "map": [[0, 1], [2, 3]]}
    ((_, figure),) = maps.draw([run(data={"picture": picture})])
    assert list(figure.axes[0].images[0].get_extent()) == [0, 68, 0, 68]


def test_file_names_are_readable_safe_and_distinct():
    assert file_name("configuration density = 0.7, N = 16,384", ".png", ()) == "configuration-density-0.7-n-16384.png"
    assert file_name("../g6", ".png", ["g6.png"]) == "g6-2.png"
    assert file_name("Ψ", ".png", ()) == "unnamed.png"
