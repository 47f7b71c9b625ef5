"""The gallery of wrong samplers. Each names the case of `conform` that catches it, and what that says."""

import math
import random
import re
from typing import NamedTuple

import numpy as np
from right_samplers import RIGHT, Billiards, Bounces, Chains, D, Lists, Persistent, Strips, Swaps, Trials, as_sampler

from harness import System, Tally, hookimpl


class Exhibit(NamedTuple):
    sampler: type
    validator: str
    keys: dict
    """Enough of the case's keys to tell it from the others, and its `kind` of system unless that is equal disks."""
    says: str


GALLERY = {}


def caught_by(validator, says, **keys):
    def register(walk_class):
        name = re.sub("(?<=.)([A-Z])", r"-\1", walk_class.__name__).lower()
        GALLERY[name] = Exhibit(as_sampler(walk_class, name, issubclass(walk_class, Strips)), validator, keys, says)
        return walk_class

    return register


@hookimpl
def harness_samplers():
    return RIGHT + [exhibit.sampler for exhibit in GALLERY.values()]


# Balance


@caught_by("stationarity", "standard errors", disks=5)
class NearestToAPoint(Chains):
    def pick(self, draws):
        x = draws.randrange(self.box[0])
        y = draws.randrange(self.box[1])
        distances = [math.hypot(self.shortest(a - x, 0), self.shortest(b - y, 1)) for a, b in self.points]
        return distances.index(min(distances))


@caught_by("stationarity", "not drawn uniformly", disks=5)
class NeverStartsAtTheLast(Chains):
    def pick(self, draws):
        return draws.randrange(self.disks - 1)


@caught_by("exact-pressure", "standard errors", disks=2, density=0.3)
class LengthFromTheGap(Chains):
    def length(self, draws, active):
        return super().length(draws, active) + self.look(active, self.axis())[0] // 2


@caught_by("stationarity", "chains that end at a collision", disks=5)
class EndsAtACollision(Chains):
    def chain(self, active, axis, length):
        events, contacts, flight = super().chain(active, axis, length)
        gap, target, _ = self.look(active, axis)
        if target is not None:
            self.fly(active, axis, gap)
        return events, contacts, flight


@caught_by("stationarity", "standard errors", disks=5)
class RetriesRejections(Trials):
    def trial(self, draws, disk):
        return super().trial(draws, disk) or super().trial(draws, disk)


@caught_by("stationarity", "standard errors", disks=16)
class Drifts(Trials):
    def step(self, draws, disk):
        dx, dy = super().step(draws, disk)
        return abs(dx), dy


@caught_by("stationarity", "standard errors", disks=3)
class ShorterStepsWhenCrowded(Trials):
    def step(self, draws, disk):
        x, y = self.points[disk]
        distances = sorted(math.hypot(self.shortest(a - x, 0), self.shortest(b - y, 1)) for a, b in self.points[:50])
        return [part * 4 // 5 if distances[1] < 1.2 * D else part for part in super().step(draws, disk)]


@caught_by("stationarity", "standard errors", disks=5)
class FatDisks(Trials):
    def too_close(self, dx, dy):
        return dx * dx + dy * dy < (1.005 * D) ** 2


# The tally


@caught_by("exact-pressure", "from the tally", disks=3)
class CountsTheDiameter(Chains):
    def look(self, active, axis):
        gap, target, _ = super().look(active, axis)
        return gap, target, D


@caught_by("exact-pressure", "from the tally", disks=2, density=0.3)
class FlightTooLong(Chains):
    def run_leg(self, draws):
        events, contacts, flight = super().run_leg(draws)
        return events, contacts, flight * 1.04


@caught_by("stationarity", "along x when even", disks=4, aspect=2.5)
class StartsAlongY(Chains):
    def axis(self):
        return 1 - self.leg % 2


@caught_by("moves", "no events", disks=100, density=0.5)
class CountsNoEvents(Trials):
    def tally(self, rows):
        return Tally(np.zeros(len(rows), int))


# Geometry


@caught_by("grazing", "a missed graze", disks=128)
class MissesGrazes(Chains):
    def contact(self, across):
        return super().contact(across) if abs(across) < D * (1 - 1e-6) else 0


@caught_by("grazing", "graze or touch", disks=128)
class SkipsTouchingDisks(Chains):
    def blocks(self, gap):
        return gap > 0


@caught_by("moves", "across the periodic boundary", disks=100, density=0.5)
class NotPeriodicInY(Trials):
    def shortest(self, difference, axis):
        return difference if axis else super().shortest(difference, axis)


@caught_by("moves", "overlap", aspect=0.005)
class SquareBoxesOnly(Chains):
    def shortest(self, difference, axis):
        return super().shortest(difference, 0)


@caught_by("moves", "a collision was missed", disks=100, density=0.5)
class CellsTooSmall(Trials):
    side = D * 4 // 5


@caught_by("moves", "overlap", density=0.8)
class ToleratesOverlaps(Trials):
    def too_close(self, dx, dy):
        return dx * dx + dy * dy < (0.9999 * D) ** 2


# Getting everywhere


@caught_by("moves", "disk 0 never moved", disks=100, density=0.5)
class CountsFromOne(Trials):
    def pick(self, draws):
        return draws.randrange(1, self.disks)


@caught_by("moves", "disk 256 never moved", disks=4351, density=0.4)
class ByteIndex(Trials):
    def pick(self, draws):
        return draws.randrange(self.disks) % 256


@caught_by("moves", "only along x", disks=100, density=0.5)
class NeverTurns(Chains):
    def axis(self):
        return 0


@caught_by("moves", "one random number", disks=100, density=0.5)
class DiagonalSteps(Trials):
    def step(self, draws, disk):
        return [super().step(draws, disk)[0]] * 2


@caught_by("moves", "no disk ever crossed", disks=4351, density=0.4)
class StaysInItsCell(Trials):
    side = 2 * D

    def is_free(self, disk, point):
        return self.home(point) == self.home(self.points[disk]) and super().is_free(disk, point)


# Seeds and restarts


@caught_by("seeds", "the seed is ignored", disks=48)
class IgnoresTheSeed(Chains):
    def generator(self):
        return random.Random(self.leg)


@caught_by("seeds", "most of the seed is ignored", disks=48)
class KeepsAByteOfTheSeed(Chains):
    def generator(self):
        return random.Random(f"{self.seed % 256} {self.leg}")


@caught_by("seeds", "the same seed differ", disks=48)
class Unseeded(Chains):
    def generator(self):
        return random.Random()


@caught_by("seeds", "another process", disks=48)
class HashesAString(Chains):
    def generator(self):
        return random.Random(hash(f"{self.seed} {self.leg}"))


@caught_by("restart", "random numbers start over", disks=16)
class StartsOverOnResume(Chains):
    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        self.draws = random.Random(seed)

    def generator(self):
        return self.draws


@caught_by("restart", "once a call", disks=16)
class SeedsEachCall(Chains):
    def advance(self, legs, events):
        self.draws = super().generator()
        return super().advance(legs, events)

    def generator(self):
        return self.draws


@caught_by("restart", "leaves something out", disks=16)
class SavesHalfItsState(Persistent):
    chains = 0

    def length(self, draws, active):
        self.chains += 1
        return super().length(draws, active) * (1 + self.chains // 300 % 2)


@caught_by("restart", "it must stop", disks=16)
class IgnoresTheEventLimit(Chains):
    def advance(self, legs, events):
        return super().advance(legs, 2**62)


# Only on the parallel path


@caught_by("moves", "ever", disks=4351, density=0.4)
class FixedBands(Strips):
    def offset(self, draws):
        return 0


@caught_by("thread-count", "depend on the number of threads", disks=17407)
class AStripForEachThread(Strips):
    def strip_count(self):
        return 2 * self.threads if self.disks >= self.parallel_from else 1


@caught_by("thread-count", "race", disks=17407)
class SharedGenerator(Strips):
    def offset(self, draws):
        self.shared = draws
        return super().offset(draws)

    def strip_generator(self, strip):
        return self.shared


@caught_by("stationarity", "standard errors", disks=1087)
class RetriesInStrips(Strips):
    def trial(self, draws, disk):
        return super().trial(draws, disk) or (self.strip_count() > 1 and super().trial(draws, disk))


# Samplers without an axis or a tally, and faults that need many disks, many legs or an odd number


@caught_by("grazing", "a missed graze", disks=128)
class MissesGrazesOnEitherAxis(Persistent, MissesGrazes):
    pass


@caught_by("grazing", "a missed graze", disks=128)
class MissesGrazesWithoutATally(MissesGrazes):
    def tally(self, rows):
        return None


@caught_by("restart", "needs `save_state`", disks=16)
class ForgetsItsVelocities(Billiards):
    def __init__(self, system, seed, threads, leg):
        super().__init__(system, f"{seed} {leg}", threads, leg)
        self.seed = seed

    def __getattribute__(self, name):
        if name in ("save_state", "load_state"):
            raise AttributeError(name)
        return super().__getattribute__(name)


@caught_by("stationarity", "standard errors", disks=5)
class SendsTheTargetAlongTheCentres(Billiards):
    def collide(self, active, target, normal):
        self.velocities[target] = abs(self.velocities[active]) * normal


@caught_by("stationarity", "from the tally", disks=5)
class CountsTimeAsFlight(Billiards):
    def path(self, speed, time):
        return time


@caught_by("stationarity", "standard errors", disks=5)
class FirstDiskAfterAPoint(Chains):
    def pick(self, draws):
        x = draws.randrange(self.box[self.axis()])
        return min(range(self.disks), key=lambda disk: (self.points[disk][self.axis()] - x) % self.box[self.axis()])


@caught_by("stationarity", "standard errors", disks=5)
class GoesOnFromTheLastTarget(Chains):
    def chain(self, active, axis, length):
        return super().chain(self.look(active, axis)[1] or active, axis, length)


@caught_by("stationarity", "standard errors", disks=16)
class CapsItsLiftings(Chains):
    most = 4

    def chain(self, active, axis, length):
        events = contacts = flight = 0
        while flight < length and events < self.most:
            gap, target, b = self.look(active, axis)
            self.fly(active, axis, min(gap, length - flight))
            if target is not None and gap < length - flight:
                active = target
                events += 1
                contacts += b
            flight += min(gap, length - flight)
        return events, contacts, flight


@caught_by("stationarity", "standard errors", disks=224)
class RunsOutOfLiftingsInASolid(CapsItsLiftings):
    most = 28

    def length(self, draws, active):
        return round(3 * D * draws.uniform(0.5, 1))


@caught_by("stationarity", "standard errors", disks=5)
class HalvesRejectedSteps(Trials):
    def step(self, draws, disk):
        dx, dy = super().step(draws, disk)
        fits = self.is_free(disk, [self.points[disk][0] + dx, self.points[disk][1] + dy])
        return (dx, dy) if fits else (dx // 2, dy // 2)


@caught_by("stationarity", "periodic boundary", disks=5)
class ClampsToTheBox(Trials):
    def step(self, draws, disk):
        step = super().step(draws, disk)
        return [
            min(max(part, -x), side - 1 - x) for part, x, side in zip(step, self.points[disk], self.box, strict=True)
        ]


@caught_by("moves", "multiple of", disks=100, density=0.5)
class StepsOfOneLength(Trials):
    def step(self, draws, disk):
        return draws.choice([(D // 8, 0), (-D // 8, 0), (0, D // 8), (0, -D // 8)])


@caught_by("moves", "never moved", disks=4351, density=0.4)
class DropsTheRemainder(Trials):
    def pick(self, draws):
        return draws.randrange(self.disks // 4 * 4 if self.disks > 100 else self.disks)


@caught_by("moves", "float32", aspect=200.0)
class SinglePrecision(Trials):
    def put(self, disk, point):
        super().put(disk, [int(np.float32(part % side)) for part, side in zip(point, self.box, strict=True)])


@caught_by("moves", "overlap", lattice=True)
class ExcludesItselfByDistance(Chains):
    def contact(self, across):
        return super().contact(across) if across else 0


@caught_by("seeds", "start over", disks=48)
class RepeatsEveryFewLegs(Chains):
    def generator(self):
        return random.Random(f"{self.seed} {self.leg % 256}")


@caught_by("seeds", "beside it", disks=48)
class GlobalGenerator(Persistent):
    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        GlobalGenerator.shared = self.draws

    def generator(self):
        return GlobalGenerator.shared


@caught_by("restart", "resumed at leg 1", disks=16)
class ResumesAlongX(Chains):
    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        self.first_leg = leg

    def axis(self):
        return (self.leg - self.first_leg) % 2


@caught_by("restart", "needs `save_state`", disks=16)
class TunesItsStep(Trials):
    def run_leg(self, draws):
        accepted = sum(self.trial(draws, self.pick(draws)) for _ in range(self.disks))
        if self.leg % 100 == 99:
            self.free_path *= 1.1 if 2 * accepted > self.disks else 0.9
        return [self.disks]


@caught_by("moves", "disk 65536 never moved", disks=69631)
class SixteenBitLabels(Trials):
    def pick(self, draws):
        return draws.randrange(self.disks) % 2**16


@caught_by("moves", "do not diffuse", disks=100, density=0.5)
class StepsFromAnOldCopy(Trials):
    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        self.old = system.positions.tolist()

    def step(self, draws, disk):
        step = super().step(draws, disk)
        return [old - now + part for old, now, part in zip(self.old[disk], self.points[disk], step, strict=True)]


@caught_by("moves", "all together", disks=100, density=0.5)
class OnlyShiftsTheOrigin(Trials):
    def run_leg(self, draws):
        dx, dy = self.step(draws, 0)
        self.points = [[(x + dx) % self.box[0], (y + dy) % self.box[1]] for x, y in self.points]
        return [self.disks]


@caught_by("thread-count", "depend on the number of threads", aspect=0.3)
class IdleThreadsRepeatAStrip(Strips):
    def run_strip(self, strip, members):
        for _ in range(1 + (strip + self.strip_count() < self.threads)):
            super().run_strip(strip, members)


@caught_by("stationarity", "standard errors", disks=16)
class LopsidedSteps(Trials):
    def step(self, draws, disk):
        most = round(min(1.5 * self.free_path, D))
        return draws.randint(-most * 4 // 5, most), draws.randint(-most, most)


@caught_by("stationarity", "from the tally", disks=1087)
class TallyDropsLongChains(Chains):
    def chain(self, active, axis, length):
        events, contacts, flight = super().chain(active, axis, length)
        return events, min(contacts, 32 * D), flight


@caught_by("exact-pressure", "from the tally", disks=72)
class TallyMissesTheBoundary(Chains):
    def look(self, active, axis):
        gap, target, b = super().look(active, axis)
        across = target is not None and self.points[target][axis] < self.points[active][axis]
        return gap, target, 0 if across else b


@caught_by("moves", "only along", aspect=0.25)
class NoMovesAcrossANarrowBox(Trials):
    def step(self, draws, disk):
        step = super().step(draws, disk)
        return [part if count >= 3 else 0 for part, count in zip(step, self.counts, strict=True)]


@caught_by("stationarity", "standard errors", disks=5)
class UndoesLongChains(Chains):
    def chain(self, active, axis, length):
        before = [list(point) for point in self.points]
        events, contacts, flight = super().chain(active, axis, length)
        if events < 3:
            return events, contacts, flight
        for disk, point in enumerate(before):
            self.put(disk, point)
        return 0, 0, 0


@caught_by("restart", "leaves something out", disks=16)
class SavesSinglePrecision(Billiards):
    def save_state(self):
        return {"velocities": np.array(self.velocities, np.complex64)}


@caught_by("moves", "overlap", density=0.8)
class RoomForFourInACell(Chains):
    def around(self, point):
        homes = {self.home(self.points[disk]) for disk in super().around(point)}
        return sorted(disk for home in homes for disk in sorted(self.cells[home])[:4])


# Small biases, and shortcuts that trust the mean density


@caught_by("stationarity", "standard errors", disks=3, density=0.45)
class UsesANumberTwice(Trials):
    """One number gives a step both its length and its direction."""

    def step(self, draws, disk):
        number = draws.random()
        length = min(1.5 * self.free_path, D) * math.sqrt(number)
        return round(length * math.cos(2 * math.pi * number)), round(length * math.sin(2 * math.pi * number))


@caught_by("uneven", "mostly empty box", disks=100)
class CellsSizedByTheMeanDensity(Trials):
    """A cell has room for eight times its mean share of the disks."""

    def __init__(self, system, seed, threads, leg):
        self.side = max(D, math.isqrt(math.prod(system.box) // system.disks))
        super().__init__(system, seed, threads, leg)
        self.room = 8 * math.ceil(self.disks / math.prod(self.counts))

    def around(self, point):
        homes = {self.home(self.points[disk]) for disk in super().around(point)}
        return [disk for home in homes for disk in sorted(self.cells[home])[: self.room]]


# Unequal sizes

MIXTURE = "unequal disks"


@caught_by("moves", "not tested for both partners", kind=MIXTURE, disks=100)
class TestsOnePartner(Swaps):
    def fit(self, first, second):
        return self.is_free(first, self.points[first])


@caught_by("moves", "sum of the two radii", kind=MIXTURE, disks=100)
class ContactAtItsOwnDiameter(Swaps):
    def contact(self, disk, other):
        return 2 * self.radii[disk]


@caught_by("exact-pressure", "standard errors", kind=MIXTURE)
class ContactAtTheLargerDiameter(Swaps):
    def contact(self, disk, other):
        return 2 * max(self.radii[disk], self.radii[other])


@caught_by("exact-pressure", "from the tally", kind=MIXTURE)
class CountsTheLargestDiameter(Bounces):
    def virial(self, line, direction):
        return super().virial([part * D / math.hypot(*line) for part in line], direction)


@caught_by("moves", "overlap", kind=MIXTURE, disks=60)
class ListsNotMendedAfterASwap(Lists):
    def mend(self, first, second):
        pass


@caught_by("stationarity", "as likely to be proposed", kind=MIXTURE, disks=4)
class SortsTheSizes(Swaps):
    """It chooses only pairs in which the lower label is the smaller."""

    def pair(self, draws):
        first, second = sorted(super().pair(draws))
        return (first, second) if self.radii[first] < self.radii[second] else (first, first)


@caught_by("stationarity", "standard errors", kind=MIXTURE, disks=3)
class SwapsWithTheSmallestGap(Swaps):
    """The nearest centre would be a fair choice. The gap depends on the sizes, so a swap changes it."""

    def pair(self, draws):
        first = self.pick(draws)

        def gap(other):
            return math.sqrt(self.square(self.points[first], other)) - self.contact(first, other)

        return first, min(set(range(self.disks)) - {first}, key=gap)


@caught_by("stationarity", "standard errors", kind=MIXTURE, disks=4)
class SwapsUntilOneIsAccepted(Swaps):
    def pair(self, draws):
        large = [disk for disk in range(self.disks) if self.radii[disk] == D // 2]
        return draws.choice(large), draws.choice([disk for disk in range(self.disks) if disk not in large])

    def swap(self, draws):
        return any(Swaps.swap(self, draws) for _ in range(10))


@caught_by("stationarity", "set of sizes has changed", kind=MIXTURE, disks=5)
class CopiesASize(Swaps):
    def exchange(self, first, second):
        if self.radii[second] <= self.radii[first] < D // 2:
            self.radii[first] = self.radii[second]

    def fit(self, first, second):
        return True


@caught_by("moves", "all are equal now", kind=MIXTURE, disks=100)
class DropsTheSizes(Swaps):
    def system(self):
        return System(np.array(self.points), self.box)


@caught_by("restart", "have other sizes", kind=MIXTURE, disks=16)
class SwapsStartOverOnResume(Swaps):
    """It swaps, and never moves; so only the sizes show that a resumed walk differs."""

    def trial(self, draws, disk):
        pass

    def generator(self):
        self.calls = getattr(self, "calls", 0) + 1
        return random.Random(f"{self.seed} {self.calls}")


# Spheres

SPHERES = "equal spheres"


@caught_by("moves", "across the periodic boundary in z", kind=SPHERES, disks=100)
class NotPeriodicInZ(Swaps):
    def shortest(self, difference, axis):
        return difference if axis == 2 else super().shortest(difference, axis)


@caught_by("moves", "only along x and y", kind=SPHERES, disks=100)
class StaysInItsPlane(Swaps):
    def is_free(self, disk, point):
        point[2] = self.points[disk][2]
        return super().is_free(disk, point)


@caught_by("exact-pressure", "from the tally", kind=SPHERES)
class UniformInThePolarAngle(Bounces):
    def velocity(self, draws):
        speed = math.hypot(*super().velocity(draws))
        polar = draws.uniform(0, math.pi)
        azimuth = draws.uniform(0, 2 * math.pi)
        across = speed * math.sin(polar)
        return [across * math.cos(azimuth), across * math.sin(azimuth), speed * math.cos(polar)]


@caught_by("exact-pressure", "from the tally", kind=SPHERES)
class VirialOfTwoDimensions(Bounces):
    def virial(self, line, direction):
        return [2 / 3 * part for part in super().virial(line, direction)]
