"""What is known of a system before it is made."""

from dataclasses import dataclass, field

from .configuration import Recording
from .system import Ints, System, kind_of, packing_fraction


@dataclass(frozen=True)
class Outline:
    """What is known of a system before anything runs. `precheck` gets it."""

    disks: int
    """N, the number of particles."""
    box: tuple[int, ...]
    """(Lx, Ly) or (Lx, Ly, Lz) in ticks."""
    recording: Recording = field(default_factory=Recording)
    """The runs that came with its file."""
    frames: int | None = None
    """The number of frames in its file; `None` if it has no file."""
    frame: int | None = None
    """Which of them it is, from 0."""
    radii: Ints | None = field(default=None, repr=False, compare=False)
    """(N,) radii in ticks, in any order; `None` if they are equal."""

    def __post_init__(self) -> None:
        if self.radii is not None and self.radii.min() == self.radii.max():
            object.__setattr__(self, "radii", None)

    @classmethod
    def of(cls, system: System) -> "Outline":
        """The outline of a `system` that is already made."""
        return cls(system.disks, system.box, radii=None if system.equal else system.radii)

    @property
    def dimensions(self) -> int:
        """2 for disks, and 3 for spheres."""
        return len(self.box)

    @property
    def kind(self) -> str:
        """One of `ALL_SYSTEMS`, such as `"equal disks"`."""
        return kind_of(self.dimensions, self.radii is None)

    @property
    def density(self) -> float:
        """The packing fraction η."""
        return packing_fraction(self.disks, self.box, self.radii)
