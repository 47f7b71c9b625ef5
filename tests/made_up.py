"""Results of sampling runs that never ran, for tests of tables and figures."""

import numpy as np

import harness


def run(density=0.7, pressure=9.13, error=0.01, warnings=(), metrics=None, data=None, seed=0, **params):
    params = {"disks": 870, "density": density, "sampler": "cell", **params}
    metrics = {"pressure": pressure, "pressure_error": error, **(metrics or {})}
    data = {"density": density, "aspect": params.get("aspect", 1.0), **(data or {})}
    name = ",".join(f"{key}={value}" for key, value in params.items())
    return harness.Result(name, "sample", params, "passed", metrics=metrics, data=data, warnings=[*warnings], seed=seed)


def spheres(density, pressure, disks=500, data=None, **keys):
    side = (disks * np.pi / 6 / density) ** (1 / 3)
    data = {"dimensions": 3, "box": [side] * 3, "watch": {"q6": "Q6"}, **(data or {})}
    return run(density, pressure, disks=disks, dimensions=3, data=data, **keys)


def curve(x, y, noise=1e-3, seed=0):
    """An observable as a result stores it. Its eight blocks scatter so that their mean has the error `noise`."""
    blocks = np.random.default_rng(seed).normal(y, noise * 8**0.5, (8, len(x)))
    return {
        "value": np.column_stack((x, blocks.mean(axis=0))).tolist(),
        "error": [[0, float(one)] for one in np.broadcast_to(noise, len(x))],
        "blocks": blocks.tolist(),
    }


def order(g6, peaks=None, reach=60, seed=0):
    """The `data` of a run whose g6, and whose peaks of positional order, are these functions of the distance."""
    r = np.arange(1.5, reach, 1.1)
    observed = {"g6": curve(r, g6(r), seed=seed)}
    if peaks:
        x = np.arange(1.1, reach, 0.11)
        observed["positional-order"] = curve(x, peaks(x) * np.cos(2 * np.pi * x / 1.1), 0.01, seed)
    return {"observed": observed}


def loop(density, depth=0.05):
    """A pressure that is odd in the volume about its middle, so that it has P* = 9.2 between η = 0.70 and 0.72."""
    middle, half = (1 / 0.70 + 1 / 0.72) / 2, (1 / 0.70 - 1 / 0.72) / 2
    u = (middle - 1 / density) / half
    return 9.2 + depth * (u**3 - u)
