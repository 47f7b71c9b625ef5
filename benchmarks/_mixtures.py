"""`newtonian` on mixtures and spheres. Run `python -m benchmarks._mixtures` on Linux, with two idle cores.

It takes about five minutes. Every ratio is the median over rounds in which the runs are taken in turn.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import harness

from ._scaling import NANOSECONDS, bytes_per_disk, spread

POWER_LAW: dict[str, Any] = {"sizes": {"ratio": 2.219, "power": -3}}
SPHERES: dict[str, Any] = {"dimensions": 3}
ROUNDS = 7
EVENTS = 3_000_000
LAGS = 16
"""In one measurement of diffusion."""


def walk_of(system: harness.System, sampler: str = "newtonian", threads: int = 1, **options: Any) -> Any:
    """A walk that has made its first leg, and so is compiled."""
    walk = harness.Registry().get(harness.Sampler, sampler, **options).start(system, 1, threads, 0)
    walk.advance(1, 1)
    return walk


def events_per_second(walk: Any) -> float:
    """By the wall clock."""
    start = time.perf_counter()
    events = walk.advance(EVENTS, EVENTS).events.sum()
    return float(events / (time.perf_counter() - start))


def growth_of_displacement(paths: Any) -> float:
    """From equally spaced unwrapped frames: the mean square displacement at two lags, less that at one.

    The difference leaves out the rattling in cages. The centre of mass is taken out.
    """
    centred = np.asarray(paths) - np.mean(paths, axis=1, keepdims=True)
    one, two = (np.square(centred[lag:] - centred[:-lag]).sum(axis=2).mean() for lag in (1, 2))
    return float(two - one)


def diffusion_per_second(walk: Any, sweeps: int, lags: int = LAGS) -> float:
    """In d² for each CPU-second, from frames that are so many `sweeps` apart."""
    paths = [walk.system().unwrapped()]
    seconds = 0.0
    events = 0
    for lag in range(1, lags + 1):
        start = time.process_time()
        events += walk.advance(100 * sweeps, lag * sweeps * len(paths[0]) - events).events.sum()
        seconds += time.process_time() - start
        paths.append(walk.system().unwrapped())
    return growth_of_displacement(paths) * lags / seconds


def in_turn(*measures: Callable[[], float], rounds: int = ROUNDS) -> Any:
    """A row for each of the `measures`, with its value in each round."""
    return np.transpose([[measure() for measure in measures] for _ in range(rounds)])


def _print_event_times(disks: int) -> None:
    mixture = harness.generate(disks, 0.76, **POWER_LAW)
    walks = walk_of(harness.generate(disks, 0.76)), walk_of(mixture), walk_of(mixture, swaps=False)
    equal, swapping, fixed = in_turn(*(partial(events_per_second, walk) for walk in walks))
    print(
        f"{disks:,} disks, ns an event: equal {spread(NANOSECONDS / equal)}, power law {spread(NANOSECONDS / swapping)}"
    )
    print(f"  power law over equal: {spread(equal / swapping)}; without swaps {spread(equal / fixed)}", flush=True)


def _print_diffusion_of_a_glass() -> None:
    """Each sampler's lag is such that the particles have left their cages, except without swaps, where none does."""
    glass = harness.generate(1024, 0.79, start="disordered", equilibrate=30_000, **POWER_LAW)
    swapping, fixed, metropolis = in_turn(
        partial(diffusion_per_second, walk_of(glass), 1500),
        partial(diffusion_per_second, walk_of(glass, swaps=False), 5000, LAGS // 2),
        partial(diffusion_per_second, walk_of(glass, "metropolis"), 15_000, LAGS // 2),
        rounds=5,
    )
    print(f"a glass diffuses by {spread(swapping)} d² a second")
    print(f"  over no swaps {spread(swapping / fixed)}; over metropolis {spread(swapping / metropolis)}", flush=True)


def _print_threads(system: harness.System) -> None:
    separate = [walk_of(system), walk_of(system)]
    with ThreadPoolExecutor(2) as pool:
        one, two, both = in_turn(
            partial(events_per_second, separate[0]),
            partial(events_per_second, walk_of(system, threads=2)),
            lambda: sum(pool.map(events_per_second, separate)),
        )
    print(f"{system.disks:,} {system.kind}: {spread(NANOSECONDS / one)} ns an event on one thread")
    print(f"  two threads over one: {spread(two / one)}; two separate walks: {spread(both / one)}", flush=True)


def main() -> None:
    """Print all the figures."""
    for disks in (1024, 256**2):
        _print_event_times(disks)
    _print_diffusion_of_a_glass()
    _print_threads(harness.generate(100_000, 0.76, **POWER_LAW))
    _print_threads(harness.generate(108_000, 0.47, **SPHERES))
    for density, keys in ((0.3, POWER_LAW), (0.47, SPHERES)):
        print(f"10⁶ particles, {keys}: {bytes_per_disk(10**6, density, **keys):.0f} bytes each", flush=True)


if __name__ == "__main__":
    main()
