"""Print a digest of what each engine, graph builder and sampler computes. Every processor must print the same."""

import hashlib
import platform
import sys

import numpy as np

import harness

DISKS = 4096
"""Enough for the samplers to use their threads and their vectors."""
DENSITY = 0.7
SWEEPS = 30
THREADS = 2
LIFTINGS = 2000
POWER_LAW = {"ratio": 2.219, "power": -3}


def digest(*arrays: object) -> str:
    content = b"".join(np.asarray(array, "<i8").tobytes() for array in arrays)
    return hashlib.sha256(content).hexdigest()[:16]


def graph_digests(registry: harness.Registry, system: harness.System) -> None:
    for name in registry.names(harness.GraphBuilder):
        graph = harness.Graph.of(system, registry.get(harness.GraphBuilder, name).build(system))
        print("graph", name, digest(graph.targets, graph.gaps))


def engine_digests(registry: harness.Registry, system: harness.System) -> None:
    """Two chains on opposite sides of the box do not meet in so short a leg, so the result has no race in it."""
    graph = harness.Graph.of(system, registry.get(harness.GraphBuilder, "pruned").build(system))
    heights = system.positions[:, 1]
    far_apart = [np.argmin(heights), np.argmin(np.abs(heights - system.box[1] // 2))]
    for name in registry.names(harness.Engine):
        engine = registry.get(harness.Engine, name)
        for active, liftings in ((far_apart[:1], LIFTINGS), (far_apart, LIFTINGS // 20)):
            if len(active) > (engine.max_active or len(active)):
                continue
            duration = system.duration_for(len(active), liftings)
            run = engine.run(harness.Leg(system, graph, np.array(active), duration, THREADS))
            if run.violation is not None or not run.events:
                sys.exit(f"the engine {name} gave nothing to compare")
            print("engine", name, run.events, digest(run.displacements, np.sort(run.recorded.time)))


def sampler_digests(registry: harness.Registry, system: harness.System) -> None:
    samplers = [registry.get(harness.Sampler, name) for name in registry.names(harness.Sampler)]
    if not system.equal:
        samplers.append(
            registry.get(harness.Sampler, "newtonian", block=8)
        )  # by default so few particles are one block
    for sampler in samplers:
        if system.kind in sampler.takes:
            run = harness.sample(system, SWEEPS, sampler=sampler, threads=THREADS, seed=1)
            print("sampler", sampler.as_table(), run.events, run.system.digest[:16], f"{run.pressure.value:.8g}")


def main() -> None:
    print("running on", platform.machine(), file=sys.stderr)
    registry = harness.Registry()
    system = harness.generate(DISKS, DENSITY, equilibrate=SWEEPS, seed=1)
    print("system", system.digest[:16])
    print("dilute", harness.generate(DISKS // 16, 0.05, equilibrate=SWEEPS, seed=1).digest[:16])
    print("disordered", harness.generate(DISKS // 16, DENSITY, start="disordered", equilibrate=0).digest[:16])
    graph_digests(registry, system)
    engine_digests(registry, system)
    sampler_digests(registry, system)
    mixture = harness.generate(DISKS // 4, DENSITY, sizes=POWER_LAW, start="disordered", equilibrate=SWEEPS, seed=1)
    spheres = harness.generate(500, 0.47, dimensions=3, equilibrate=SWEEPS, seed=1)
    for system in (mixture, spheres):
        print(system.kind, system.digest[:16])
        sampler_digests(registry, system)


if __name__ == "__main__":
    main()
