"""The figures of sampling runs."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from harness import Estimate, Result, combine

from ._axes import grouped, labeller, legend, new

MOST_LINES, MOST_PICTURES = 6, 4
CITATION = "Li, Nishikawa, Höllmer, Carillo, Maggs and Krauth, J. Chem. Phys. 157, 234111 (2022)"


def _density(result: Result) -> float:
    return round(float(result.data.get("density") or result.params.get("density") or math.nan), 6)


def _pressure(results: Sequence[Result]) -> tuple[str, Figure]:
    figure, axes = new("packing fraction η", "pressure βP(2σ)²")
    for name, line in grouped(results, labeller(results, ("disks", "sampler", "aspect"))).items():
        points = {
            density: combine(
                Estimate(one.metrics["pressure"], one.metrics["pressure_error"] or math.inf) for one in replicas
            )
            for density, replicas in sorted(grouped(line, _density).items())
        }
        values, errors = np.array([(point.value, point.error) for point in points.values()]).T
        axes.errorbar(
            list(points), values, errors, fmt="o-" if len(points) > 3 else "o", markersize=3.5, linewidth=1, label=name
        )
    published, cited = np.loadtxt(Path(__file__).with_name("published.csv"), delimiter=",", encoding="utf-8"), ""
    for disks, line in grouped(
        (one for one in results if one.params.get("aspect", 1) == 1), lambda one: one.params["disks"]
    ).items():
        densities = [*map(_density, line)]
        near = (published[:, 1] > min(densities) - 0.005) & (published[:, 1] < max(densities) + 0.005)
        if len(rows := published[(published[:, 0] == disks) & near]):
            axes.errorbar(
                rows[:, 1],
                rows[:, 2],
                rows[:, 3],
                fmt="x",
                color="0.35",
                markersize=4,
                linewidth=0.8,
                label="" if cited else "published",
                zorder=1,
            )
            cited = f" Published points: {CITATION}."
    legend(axes)
    return f"Pressure against density, with replicas combined and one standard error.{cited}", figure


def _picture(result: Result) -> Figure:
    picture = result.data["picture"]
    figure = Figure(figsize=(6.2, 3.3 if "map" in picture else 5.2), layout="constrained")
    panels = figure.subplots(1, 1 + ("map" in picture), squeeze=False)[0]
    x, y, angle = np.array(picture["disks"]).reshape(-1, 3).T
    disks = EllipseCollection(
        1, 1, 0, units="xy", offsets=np.column_stack((x, y)), offset_transform=panels[-1].transData, cmap="hsv"
    )
    disks.set(array=np.degrees(angle) / 6, clim=(-30, 30))
    panels[-1].add_collection(disks)
    panels[-1].set(xlim=(0, picture["corner"][0]), ylim=(0, picture["corner"][1]), aspect="equal")
    if "map" in picture:
        extent = (0, picture["box"][0], 0, picture["box"][1])
        panels[0].imshow(picture["map"], cmap="hsv", vmin=-math.pi, vmax=math.pi, origin="lower", extent=extent)
    figure.colorbar(disks, ax=panels, label="local orientation, degrees", shrink=0.8)
    return figure


def _spread(results: Sequence[Result], most: int) -> list[Result]:
    return (
        [results[n] for n in dict.fromkeys(np.linspace(0, len(results) - 1, most).round().astype(int))]
        if results
        else []
    )


def draw(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    yield _pressure(results)
    detailed = [result for result in results if "picture" in result.data]
    if not detailed:
        return
    label = labeller(detailed, ("system", "disks", "density", "sampler", "threads"))
    history, over_time = new("sweeps", "|Ψ6| (solid) and Re Ψ6 (faint)")
    correlation, pairs = new("r / 2σ", "g(r)")
    for result in _spread(detailed, MOST_LINES):
        real, imaginary = np.array(result.data["psi6"]).reshape(-1, 2).T
        sweeps = np.linspace(0, result.metrics["events"] / result.params["disks"], len(real) + 1)[1:]
        line = over_time.plot(
            sweeps, np.hypot(real, imaginary), ".-" if len(real) < 30 else "-", label=label(result), linewidth=1
        )[0]
        over_time.plot(sweeps, real, color=line.get_color(), alpha=0.25, linewidth=0.8)
        pairs.plot(*np.array(result.data["pair_correlation"]).T, label=label(result), linewidth=1)
    legend(over_time)
    legend(pairs)
    yield "The global orientational order Ψ6 over time, averaged over equal stretches of each run.", history
    yield "The pair correlation.", correlation
    for result in _spread(detailed, MOST_PICTURES):
        yield (
            f"The last configuration of {result.id}, coloured by the phase of the local ψ6. Lengths are in diameters.",
            _picture(result),
        )
