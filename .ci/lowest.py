"""Print pip constraints that hold each dependency, those of the extra `all` included, to its declared minimum."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["hdf5"], *extras["dask"], *extras["prove"]):
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
