"""How `newtonian` uses cores and memory. Run `python -m benchmarks._scaling` on Linux, with two idle cores.

It takes about five minutes. asv imports every file here, on old commits too, so the sampler's private modules are
imported only when they are used.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import harness

DENSITY = 0.70
MILLION = 1024**2
RUNS = {256**2: (7, {"newtonian": 620, "multithreaded": 500}), MILLION: (5, {"newtonian": 160, "multithreaded": 50})}
"""By disks: the rounds, and the sweeps of each sampler. Those of `newtonian` hold their share of measurements."""
MELTING_SWEEPS = 50
SHARE_SWEEPS = 640
PAIRS_EVERY = 32
"""A run measures g(r) at every 32nd measurement of Ψ6."""
PAIRED_ROUNDS = 15
PAIRED_EVENTS = 20_000_000
MEETINGS = 200_000
MEETINGS_PER_LEG = 4
MANY_CORES = 32
NANOSECONDS = 1e9


def _lattice(disks: int) -> harness.System:
    return harness.generate(disks, DENSITY, equilibrate=0)


def melted(disks: int) -> harness.System:
    """Far from equilibrium in its order, but with the collision rate of a fluid."""
    return harness.sample(_lattice(disks), MELTING_SWEEPS, sampler="newtonian", threads=2).system


def speeds(system: harness.System, rounds: int, sweeps: dict[str, int]) -> dict[tuple[str, int], Any]:
    """The seconds for an event of a default run, by sampler and threads: one figure for each round of turns."""
    seconds: dict[tuple[str, int], list[float]] = {(name, threads): [] for name in sweeps for threads in (1, 2)}
    for seed in range(rounds):
        for (name, threads), found in seconds.items():
            run = harness.sample(system, sweeps[name], seed=seed, sampler=name, threads=threads)
            found.append(3600 / run.events_per_hour)
    return {key: np.array(found) for key, found in seconds.items()}


def gains_of_two_cores(system: harness.System) -> tuple[Any, Any]:
    """Over one thread, without measurements: one walk on two threads, and two separate walks at once.

    Separate walks share nothing and never wait, so they show what the machine's second core is worth.
    """
    sampler = harness.Registry().get(harness.Sampler, "newtonian")
    separate = [sampler.start(system, seed, 1, 0) for seed in (1, 2)]
    threaded = sampler.start(system, 1, 2, 0)

    def speed(walk: Any) -> float:
        start = time.perf_counter()
        events = walk.advance(PAIRED_EVENTS, PAIRED_EVENTS).events.sum()
        return float(events / (time.perf_counter() - start))

    with ThreadPoolExecutor(2) as pool:
        rounds = [(speed(separate[0]), speed(threaded), sum(pool.map(speed, separate))) for _ in range(PAIRED_ROUNDS)]
    one, two, both = np.transpose(rounds)
    return two / one, both / one


def _median_seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds))


def shares(system: harness.System, sweeps: float = SHARE_SWEEPS) -> tuple[float, float]:
    """The serial share of a default run's work, and the share of its time that measurements take on two threads.

    All threaded work is done by other threads than the main one, so the main thread's CPU time is the serial work.
    It includes the progress line, which is redrawn by the clock, and so costs no larger share on more cores.
    """
    clocks = []

    def read_clocks(_: harness.System) -> float:
        clocks.append((time.thread_time(), time.process_time(), time.perf_counter()))
        return 0.0

    harness.sample(system, sweeps, sampler="newtonian", threads=2, observe={"clocks": read_clocks})
    serial, work, period = np.diff(clocks, axis=0).mean(axis=0)

    registry = harness.Registry()
    walk = registry.get(harness.Sampler, "newtonian").start(system, 0, 2, 0)
    psi6 = registry.get(harness.Observable, "local-psi6")
    pairs = registry.get(harness.Observable, "pair-correlation")
    measuring = _median_seconds(lambda: psi6.measure(walk.system(), 2).mean())
    measuring += _median_seconds(lambda: pairs.measure(system, 2)) / PAIRS_EVERY
    return serial / work, measuring / period


def barrier_seconds(meetings: int = MEETINGS) -> float:
    """Of one meeting of two threads."""
    import numba

    from harness_plugins._native.barrier import meet, new_barrier
    from harness_plugins._native.threads import on_threads

    def meet_often(gates: Any, thread: int) -> None:
        for _ in range(meetings):
            meet(gates, thread)

    compiled = numba.njit(meet_often, nogil=True)
    gates = new_barrier(2)
    return _median_seconds(lambda: on_threads(lambda thread: compiled(gates, thread), 2)) / meetings


def leg_and_imbalance(system: harness.System, legs: int = 5) -> tuple[float, float]:
    """The events of a leg, and how much longer the slowest of `MANY_CORES` batches takes than their mean.

    A batch takes as long as the block in it that has the most events.
    """
    walk: Any = harness.Registry().get(harness.Sampler, "newtonian").start(system, 0, 2, 0)
    events = []
    ratios = []
    for _ in range(legs):
        events.append(walk.advance(1, 1).events[0])
        longest = walk.shared.sums["events"].reshape(MANY_CORES, -1).max(axis=1)
        ratios.append(longest.max() / longest.mean())
    return float(np.mean(events)), float(np.mean(ratios))


def _resident_bytes(key: str) -> int:
    lines = Path("/proc/self/status").read_text("utf-8").splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(key))


def _growth(disks: int, density: float, keys: dict[str, Any]) -> int:
    with tempfile.TemporaryDirectory() as folder:

        def run(count: int) -> None:
            out = Path(folder, str(count))
            system = harness.generate(count, density, equilibrate=0, **keys)
            harness.sample(system, 1, sampler="newtonian", threads=2, measure=2, frames=1, out=out)

        run(20_000)  # to load the kernels
        before = _resident_bytes("VmRSS")
        Path("/proc/self/clear_refs").write_text("5", "utf-8")  # which forgets the peak so far
        run(disks)
        return _resident_bytes("VmHWM") - before


def bytes_per_disk(disks: int, density: float = DENSITY, **keys: Any) -> float:
    """How far a new process grows over making a system and sampling it, with its order, a frame and checkpoints."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_growth, disks, density, keys).result() / disks


def spread(values: Any) -> str:
    """The median and the range."""
    return f"{np.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def _print_speeds(disks: int, seconds: dict[tuple[str, int], Any]) -> None:
    print(f"{disks:,} disks: the median and the range of the rounds")
    for (name, threads), found in seconds.items():
        print(f"  {name}, threads = {threads}: {spread(found * NANOSECONDS)} ns an event")
    for name in ("newtonian", "multithreaded"):
        print(f"  {name}, two threads over one: {spread(seconds[name, 1] / seconds[name, 2])}")
    ratios = seconds["multithreaded", 2] / seconds["newtonian", 2]
    print(f"  events a second on two threads, newtonian over multithreaded: {spread(ratios)}", flush=True)


def _print_scaling(system: harness.System, event_seconds: float) -> None:
    """The estimate takes the cores to be equally fast, and memory to deliver the 45 bytes that an event needs."""
    serial, measuring = shares(system)
    barrier = barrier_seconds()
    events, imbalance = leg_and_imbalance(system)
    leg = events * event_seconds
    print(f"  serial share {serial:.2%}; measurements {measuring:.1%} of the time on two threads")
    print(f"  a leg takes {1000 * leg:.0f} ms on one thread, and a barrier {barrier * NANOSECONDS:.0f} ns on two")
    print(f"  the slowest of {MANY_CORES} batches takes {imbalance:.3f} times their mean")
    waiting = MEETINGS_PER_LEG * (MANY_CORES - 1) * barrier / leg
    gain = 1 / (serial + (1 - serial) * imbalance / MANY_CORES + waiting)
    print(f"  an estimate for {MANY_CORES} cores, if memory keeps up: {gain:.1f} times one core", flush=True)


def main() -> None:
    """Print all the figures."""
    for disks, (rounds, sweeps) in RUNS.items():
        system = melted(disks)
        seconds = speeds(system, rounds, sweeps)
        _print_speeds(disks, seconds)
        threaded, separate = gains_of_two_cores(system)
        print(f"  the walk alone, two threads over one: {spread(threaded)}; two separate walks: {spread(separate)}")
        print(f"  two threads over two separate walks: {spread(threaded / separate)}")
        if disks == MILLION:
            _print_scaling(system, float(np.median(seconds["newtonian", 1])))
    for disks in (MILLION, 10**7):
        print(f"{disks:,} disks: {bytes_per_disk(disks):.0f} bytes a disk", flush=True)


if __name__ == "__main__":
    main()
