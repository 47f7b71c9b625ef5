"""An outside program as a sampler: it gets a start file and a seed, and writes frames.

No registry knows this sampler, so no suite can name it. Only `harness conform --command` makes one.
"""

import multiprocessing
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .._interface.sampler import Sampler, Walk
from .._model.system import ALL_SYSTEMS, System
from .._support.errors import InputError, PluginError, Skip
from .._support.hashing import derive_seed
from .._systems.saving import write
from .outside_frames import Frames, read_frames

NEEDED = ("start", "frames", "seed")
PLACEHOLDER = re.compile(r"\{(start|frames)\}(\.\w+)?|\{(seed|disks|width|height|depth)\}")
"""A file's placeholder may be followed by the ending that it is to have."""
FEWEST_FRAMES = 10
REFUSED = 77
"""The exit status of a program that cannot take this system, as for a skipped test in Automake."""
LARGEST_SEED = 2**31 - 1
SHOWN_BYTES = 1500


def split_command(command: str) -> tuple[str, ...]:
    """The arguments of a command line, split as a shell would. Nothing else of a shell applies."""
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise InputError(f"--command: {str(error).lower()}") from None
    if operators := [word for word in words if word in ("|", ">", ">>", "<", "&&", ";", "&")]:
        raise InputError(f"--command: no shell runs it, so {operators[0]!r} means nothing; put that in a script")
    if missing := [f"{{{name}}}" for name in NEEDED if not any(f"{{{name}}}" in word for word in words[1:])]:
        raise InputError(
            f'--command: {" and ".join(missing)} must be there, as in "PROGRAM {{start}} {{frames}} {{seed}}"'
        )
    program = words[0]
    if not shutil.which(program):
        cause = "no such program"
        if os.path.isfile(program):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            cause = f"write ./{program}" if os.access(program, os.X_OK) else "the file is not executable"
        raise InputError(f"--command: {program}: {cause}")
    return tuple(words)


class OutsideProgram(Sampler):
    """A program that is run as a command."""

    name = "command"
    takes = ALL_SYSTEMS  # it is handed only the kind that the user names
    arguments: tuple[str, ...]
    timeout: float
    """Seconds for one run."""

    def __repr__(self) -> str:
        return self.name  # case ids and seeds are made of this, and should not change with a path

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        return _Runs(self, system, derive_seed(seed, leg))

    def run(self, system: System, seed: int) -> Frames:
        """Run it once. Raises `PluginError` if it gives no usable frames, and `Skip` if it refuses the system."""
        _, box = system.in_diameters()
        sides = " × ".join(f"{side:.6g}" for side in box)
        given = f"on {system.disks:,} {system.kind.removeprefix('equal ')} in a box of {sides} with the seed {seed}"
        values = {"seed": seed, "disks": system.disks} | dict(
            zip(("width", "height", "depth"), (*box, 0.0), strict=False)
        )
        with tempfile.TemporaryDirectory(prefix="harness-") as scratch:
            arguments = [_filled(argument, system, Path(scratch), values) for argument in self.arguments]
            output = Path(scratch, "output")
            try:
                self._execute(arguments, output)
                frames = read_frames(Path(scratch), system)
                if len(frames) < FEWEST_FRAMES:
                    raise PluginError(
                        f"wrote too few frames: {len(frames)}, and the tests need {FEWEST_FRAMES} or more"
                    )
            except PluginError as error:
                message = f"{self.arguments[0]} {error}\nit ran {given}{_last_words(output)}"
                raise PluginError(message.replace(scratch + os.sep, "")) from None
        return frames

    def _execute(self, arguments: list[str], output: Path) -> None:
        # What a worker starts must stay in its process group, which ends with it. Anywhere else it needs its own.
        own_group = os.name == "posix" and multiprocessing.parent_process() is None
        with output.open("wb") as sink:
            try:
                process = subprocess.Popen(
                    arguments, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink, start_new_session=own_group
                )
            except OSError as error:
                raise PluginError(f"cannot be started: {error.strerror or error}") from None
        try:
            status = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise PluginError(
                f"timed out: it was stopped after {self.timeout:g} s. Make one run shorter, or raise --timeout"
            ) from None
        finally:
            if own_group:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
        if status == REFUSED:
            raise Skip(f"it exited with {REFUSED}")
        if status < 0:
            raise PluginError(f"crashed with signal {-status} ({signal.strsignal(-status)})")
        if status:
            raise PluginError(f"failed with exit status {status}")


def _filled(argument: str, system: System, scratch: Path, values: Mapping[str, float]) -> str:
    """The argument with its placeholders replaced. A start file that it names is written."""

    def replacement(match: re.Match[str]) -> str:
        file, ending, number = match.groups()
        if number:
            return repr(values[number])
        path = scratch / f"{file}{ending or '.txt'}"
        if file == "start" and not path.exists():
            write(path, system)
        return str(path)

    return PLACEHOLDER.sub(replacement, argument)


def _last_words(output: Path) -> str:
    with output.open("rb") as file:
        file.seek(max(0, output.stat().st_size - SHOWN_BYTES))
        text = file.read(SHOWN_BYTES).decode(errors="replace").strip()
    return f"\nits output ends:\n{text}" if text else ""


class _Runs:
    """A walk whose legs are the program's frames. When they run out, the program goes on from the last one."""

    def __init__(self, program: OutsideProgram, system: System, seed: int) -> None:
        self._program = program
        self._seed = seed
        self._start = system
        self._runs = 0
        self._run_from(system)

    def advance(self, legs: int, events: int) -> None:
        while self._used + legs > len(self._frames):
            legs -= len(self._frames) - self._used
            self._run_from(self._frames[len(self._frames) - 1])
        self._used += legs

    def system(self) -> System:
        return self._frames[self._used - 1] if self._used else self._start

    def _run_from(self, system: System) -> None:
        self._frames = self._program.run(system, 1 + derive_seed(self._seed, self._runs) % LARGEST_SEED)
        self._runs += 1
        self._used = 0
