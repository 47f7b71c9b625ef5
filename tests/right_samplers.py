"""Right samplers in plain Python, as strangers might write them. Each method is a place for a fault of the gallery."""

import itertools
import math
import random
import threading

import numpy as np

from harness import ALL_SYSTEMS, DIAMETER, Sampler, System, Tally

D = DIAMETER


def as_sampler(walk_class, name, is_threaded=False):
    class Made(Sampler):
        threaded = is_threaded
        takes = walk_class.takes

        def start(self, system, seed, threads, leg):
            return walk_class(system, seed, threads, leg)

    Made.name = name
    Made.budget = walk_class.budget
    Made.__doc__ = walk_class.__doc__
    # So that it can be sent to another process, as the attribute `Sampler` of its walk.
    Made.__module__ = walk_class.__module__
    Made.__qualname__ = f"{walk_class.__qualname__}.Sampler"
    walk_class.Sampler = Made
    return Made


class Base:
    """Positions in Python integers, sorted into cells at least `side` wide."""

    side = D
    takes = ("equal disks",)
    budget = "large"
    """The one that `conform` chooses for it."""

    def __init__(self, system, seed, threads, leg):
        self.points = system.positions.tolist()
        self.box = system.box
        self.disks = system.disks
        self.free_path = system.free_path
        self.seed = seed
        self.threads = threads
        self.leg = leg
        self.counts = [max(1, length // self.side) for length in self.box]
        self.cells = {}
        for disk, point in enumerate(self.points):
            self.cells.setdefault(self.home(point), set()).add(disk)

    def home(self, point):
        return point[0] * self.counts[0] // self.box[0], point[1] * self.counts[1] // self.box[1]

    def around(self, point):
        column, row = self.home(point)
        homes = {((column + i) % self.counts[0], (row + j) % self.counts[1]) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        return sorted(disk for home in homes for disk in list(self.cells.get(home, ())))

    def shortest(self, difference, axis):
        return (difference + self.box[axis] // 2) % self.box[axis] - self.box[axis] // 2

    def put(self, disk, point):
        self.cells[self.home(self.points[disk])].discard(disk)
        self.points[disk] = [point[0] % self.box[0], point[1] % self.box[1]]
        self.cells.setdefault(self.home(self.points[disk]), set()).add(disk)

    def generator(self):
        return random.Random(f"{self.seed} {self.leg}")

    def pick(self, draws):
        return draws.randrange(self.disks)

    def system(self):
        return System(np.array(self.points), self.box)

    def advance(self, legs, events):
        rows = []
        while len(rows) < legs and events > 0:
            rows.append(self.run_leg(self.generator()))
            self.leg += 1
            events -= rows[-1][0]
        return self.tally(rows)

    def tally(self, rows):
        return Tally(*(np.array([row[column] for row in rows]) for column in range(3)))


class Chains(Base):
    """Straight event chains, with only what release 0.1.0 offered."""

    side = 2 * D

    def axis(self):
        return self.leg % 2

    def length(self, draws, active):
        return round(math.sqrt(self.disks) * min(self.free_path, 4 * D) * draws.uniform(0.5, 1.5))

    def contact(self, across):
        return math.isqrt(D * D - across * across - 1) + 1 if abs(across) < D else 0

    def blocks(self, gap):
        return True

    def look(self, active, axis):
        """The gap, target and contact distance of the next collision within a diameter."""
        here = self.points[active]
        found = (D, None, 0)
        for other in self.around(here):
            there = self.points[other]
            if other != active and (b := self.contact(self.shortest(there[1 - axis] - here[1 - axis], 1 - axis))):
                gap = (there[axis] - here[axis]) % self.box[axis] - b
                if gap < found[0] and self.blocks(gap):
                    found = (gap, other, b)
        return found

    def fly(self, disk, axis, distance):
        point = list(self.points[disk])
        point[axis] += distance
        self.put(disk, point)

    def chain(self, active, axis, length):
        events = contacts = 0
        left = length
        while left > 0:
            gap, target, b = self.look(active, axis)
            self.fly(active, axis, min(gap, left))
            if target is not None and gap < left:
                active = target
                events += 1
                contacts += b
            left -= max(gap, 0) if events < 100 * self.disks else left
        return events, contacts, length

    def run_leg(self, draws):
        rows = []
        for _ in range(math.isqrt(self.disks)):
            active = self.pick(draws)
            rows.append(self.chain(active, self.axis(), self.length(draws, active)))
        return np.sum(rows, axis=0).tolist()


class Trials(Base):
    """Metropolis, with no tally at all."""

    def step(self, draws, disk):
        most = round(min(1.5 * self.free_path, D))
        return draws.randint(-most, most), draws.randint(-most, most)

    def too_close(self, dx, dy):
        return dx * dx + dy * dy < D * D

    def is_free(self, disk, point):
        point = [point[0] % self.box[0], point[1] % self.box[1]]
        for other in self.around(point):
            x, y = self.points[other]
            if other != disk and self.too_close(self.shortest(x - point[0], 0), self.shortest(y - point[1], 1)):
                return False
        return True

    def trial(self, draws, disk):
        dx, dy = self.step(draws, disk)
        point = [self.points[disk][0] + dx, self.points[disk][1] + dy]
        if accepted := self.is_free(disk, point):
            self.put(disk, point)
        return accepted

    def run_leg(self, draws):
        for _ in range(self.disks):
            self.trial(draws, self.pick(draws))
        return [self.disks]

    def tally(self, rows):
        return None


class InventedTally(Trials):
    """Metropolis for release 0.1.0, which asked for contacts and flights. It takes the disks in order."""

    def run_leg(self, draws):
        for disk in range(self.disks):
            self.trial(draws, disk)
        return [self.disks, 0, 1.0]

    tally = Base.tally


class Timid(Trials):
    """Metropolis with steps of a hundredth of a diameter, and one trial a leg."""

    def step(self, draws, disk):
        return draws.randint(-D // 100, D // 100), draws.randint(-D // 100, D // 100)

    def run_leg(self, draws):
        self.trial(draws, self.pick(draws))
        return [1]

    def tally(self, rows):
        return Tally(np.ones(len(rows), int))


class AllPairs(Chains):
    """Chains of one fixed length, one a leg, that look at every disk at every step."""

    def around(self, point):
        return range(self.disks)

    def run_leg(self, draws):
        return self.chain(self.pick(draws), self.axis(), round(1.37 * D))


class Persistent(Chains):
    """Chains along a random axis, from one random generator that is saved as the walk's own state."""

    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        self.draws = random.Random(seed)

    def generator(self):
        return self.draws

    def save_state(self):
        return {"generator": np.array(self.draws.getstate()[1])}

    def load_state(self, state):
        self.draws.setstate((3, tuple(state["generator"].tolist()), None))

    def run_leg(self, draws):
        sums = np.zeros((3, 2), np.int64)
        for _ in range(math.isqrt(self.disks)):
            active = self.pick(draws)
            axis = draws.randrange(2)
            sums[:, axis] += self.chain(active, axis, self.length(draws, active))
        return sums[0].sum(), sums[1], sums[2]


class AlongOneAxis(Trials):
    """Metropolis whose legs go along x and y in turn, and so jump over grazes."""

    def step(self, draws, disk):
        dx, dy = super().step(draws, disk)
        return (0, dy) if self.leg % 2 else (dx, 0)


class Billiards(Base):
    """Newtonian chains. The velocities are the walk's own state, and one of them is drawn anew for each chain."""

    side = 2 * D
    margin = 4
    budget = "medium"

    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        draws = random.Random(seed)
        self.velocities = [complex(draws.gauss(), draws.gauss()) for _ in self.points]

    def save_state(self):
        return {"velocities": np.array(self.velocities)}

    def load_state(self, state):
        self.velocities = state["velocities"].tolist()

    def look(self, active, direction):
        """The path to the next collision within half a diameter, its target, and the line of centres then."""
        x, y = self.points[active]
        found = (D / 2, None, 0)
        for other in self.around((x, y)):
            nearest = complex(self.shortest(self.points[other][0] - x, 0), self.shortest(self.points[other][1] - y, 1))
            across = [
                [0, -math.copysign(side, part)][: 1 + (side < 3 * D)]
                for side, part in zip(self.box, (nearest.real, nearest.imag), strict=True)
            ]
            for apart in (nearest + complex(i, j) for i in across[0] for j in across[1]):
                turned = apart / direction
                if other != active and turned.real > 0 and abs(turned.imag) < D + self.margin:
                    gap = max(0, turned.real - math.sqrt((D + self.margin) ** 2 - turned.imag**2))
                    if gap < found[0]:
                        found = (gap, other, apart - gap * direction)
        return found

    def collide(self, active, target, normal):
        exchanged = ((self.velocities[active] - self.velocities[target]) / normal).real * normal
        self.velocities[active] -= exchanged
        self.velocities[target] += exchanged

    def path(self, speed, time):
        return speed * time

    def run_leg(self, draws):
        events = 0
        contacts = np.zeros(2)
        flight = np.zeros(2)
        for _ in range(math.isqrt(self.disks)):
            self.velocities[self.pick(draws)] = complex(draws.gauss(), draws.gauss())
            active = self.pick(draws)
            time = math.sqrt(self.disks) * min(self.free_path, 2 * D) * draws.uniform(0.5, 1)
            while time > 0 and events < 100 * self.disks:
                speed = abs(self.velocities[active])
                direction = self.velocities[active] / speed
                gap, target, line = self.look(active, direction)
                move = min(gap, speed * time) * direction
                self.put(active, [self.points[active][0] + round(move.real), self.points[active][1] + round(move.imag)])
                flight += self.path(speed, min(gap / speed, time))
                time -= gap / speed
                if target is not None and time > 0:
                    normal = line / abs(line)
                    contacts += 2 * (line / direction).real * np.array([normal.real, normal.imag]) ** 2
                    self.collide(active, target, normal)
                    active = target
                    events += 1
        return events, contacts, flight


class AnyDirection(Billiards):
    """Straight chains at any angle."""

    def collide(self, active, target, normal):
        self.velocities[active], self.velocities[target] = self.velocities[target], self.velocities[active]


class Strips(Trials):
    """Metropolis on threads, in strips at a random offset with frozen bands between them. Small systems have none."""

    parallel_from = 200

    def offset(self, draws):
        return draws.randrange(self.box[0])

    def strip_count(self):
        return 4 if self.disks >= self.parallel_from and self.box[0] > 16 * D else 1

    def strip_generator(self, strip):
        return random.Random(f"{self.seed} {self.leg} {strip}")

    def strip_of(self, x):
        strip, inside = divmod((x - self.origin) % self.box[0], -(-self.box[0] // self.strip_count()))
        return strip if inside >= D else None

    def is_free(self, disk, point):
        stays = self.strip_count() == 1 or self.strip_of(point[0]) == self.strip_of(self.points[disk][0])
        return stays and super().is_free(disk, point)

    def run_strip(self, strip, members):
        draws = self.strip_generator(strip)
        for _ in members:
            self.trial(draws, draws.choice(members))

    def run_leg(self, draws):
        if self.strip_count() == 1:
            return super().run_leg(draws)
        self.origin = self.offset(draws)
        homes = [self.strip_of(point[0]) for point in self.points]
        strips = [(n, [disk for disk, home in enumerate(homes) if home == n]) for n in range(self.strip_count())]

        def work(thread):
            for strip in strips[thread :: self.threads]:
                self.run_strip(*strip)

        workers = [threading.Thread(target=work, args=(thread,)) for thread in range(self.threads)]
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join()
        return [self.disks]


class Swaps(Base):
    """Metropolis with pair swaps, for every kind of system. It looks at all particles."""

    takes = ALL_SYSTEMS
    budget = "small"

    def __init__(self, system, seed, threads, leg):
        self.start = system
        self.points = system.positions.tolist()
        self.radii = system.radii.tolist()
        self.box = system.box
        self.disks = system.disks
        self.free_path = system.free_path
        self.seed = seed
        self.leg = leg

    def system(self):
        return self.start.with_positions(np.array(self.points), radii=np.array(self.radii))

    def around(self, disk):
        return range(self.disks)

    def contact(self, disk, other):
        return self.radii[disk] + self.radii[other]

    def square(self, point, other):
        total = 0
        for axis, place in enumerate(self.points[other]):
            total += self.shortest(place - point[axis], axis) ** 2
        return total

    def is_free(self, disk, point):
        others = (other for other in self.around(disk) if other != disk)
        return all(self.square(point, other) >= self.contact(disk, other) ** 2 for other in others)

    def put(self, disk, point):
        self.points[disk] = [place % side for place, side in zip(point, self.box, strict=True)]

    def trial(self, draws, disk):
        most = round(min(1.5 * self.free_path, D))
        point = [place + draws.randint(-most, most) for place in self.points[disk]]
        if self.is_free(disk, point):
            self.put(disk, point)

    def pair(self, draws):
        return self.pick(draws), self.pick(draws)

    def exchange(self, first, second):
        self.radii[first], self.radii[second] = self.radii[second], self.radii[first]

    def fit(self, first, second):
        return self.is_free(first, self.points[first]) and self.is_free(second, self.points[second])

    def swap(self, draws):
        first, second = self.pair(draws)
        self.exchange(first, second)
        if not (accepted := self.fit(first, second)):
            self.exchange(first, second)
        return accepted

    def run_leg(self, draws):
        for _ in range(self.disks):
            self.trial(draws, self.pick(draws))
            if not self.start.equal and draws.random() < 1 / 4:
                self.swap(draws)
        return [self.disks]

    def tally(self, rows):
        return None


class NeverSwaps(Swaps):
    """Each particle keeps its size, which is right too."""

    def swap(self, draws):
        return False


class Lists(Swaps):
    """A particle looks only at its list: those whose bubbles meet its own. On leaving its bubble it gets a new one."""

    skin = D // 4

    def __init__(self, system, seed, threads, leg):
        super().__init__(system, seed, threads, leg)
        self.centres = system.positions.copy()
        self.lists = [set() for _ in self.points]
        for disk in range(self.disks):
            self.renew(disk)

    def distances(self, point, centres):
        half = np.array(self.box) // 2
        return np.linalg.norm((centres - point + half) % self.box - half, axis=-1)

    def renew(self, disk):
        self.centres[disk] = self.points[disk]
        reach = np.add(self.radii, self.radii[disk] + 2 * self.skin + 8)
        for other in self.lists[disk] - {disk}:
            self.lists[other].discard(disk)
        self.lists[disk] = set(np.flatnonzero(self.distances(self.centres[disk], self.centres) < reach).tolist())
        for other in self.lists[disk] - {disk}:
            self.lists[other].add(disk)

    def is_free(self, disk, point):
        self.outside = self.distances(point, self.centres[disk]) > self.skin
        self.has_grown = point is self.points[disk]
        return super().is_free(disk, point)

    def around(self, disk):
        return range(self.disks) if self.outside or self.has_grown else self.lists[disk]

    def put(self, disk, point):
        super().put(disk, point)
        if self.outside:
            self.renew(disk)

    def fit(self, first, second):
        if fits := super().fit(first, second):
            self.mend(first, second)
        return fits

    def mend(self, first, second):
        self.renew(first)
        self.renew(second)


class Bounces(Swaps):
    """Newtonian chains with pair swaps and a tally, for every kind of system. Each chain has new velocities."""

    margin = 4

    def velocity(self, draws):
        return [draws.gauss() for _ in self.box]

    def images(self, active, other):
        """The vectors to those images of `other` that a flight of half a diameter may hit."""
        parts = []
        for axis, side in enumerate(self.box):
            nearest = self.shortest(self.points[other][axis] - self.points[active][axis], axis)
            parts.append([part for part in (nearest, nearest - math.copysign(side, nearest)) if abs(part) < 1.51 * D])
        return itertools.product(*parts)

    def look(self, active, direction):
        """The path to the next collision within half a diameter, its target, and the line of centres then."""
        found = (D / 2, None, None)
        for other in (other for other in range(self.disks) if other != active):
            reach = self.contact(active, other) + self.margin
            for apart in self.images(active, other):
                along = dot(apart, direction)
                room = reach**2 - dot(apart, apart) + along**2
                if along > 0 and room > 0 and (gap := max(0, along - math.sqrt(room))) < found[0]:
                    found = (gap, other, [part - gap * unit for part, unit in zip(apart, direction, strict=True)])
        return found

    def virial(self, line, direction):
        """Its share for each axis."""
        return [len(line) * dot(line, direction) * part**2 / dot(line, line) for part in line]

    def run_leg(self, draws):
        events = flight = 0
        contacts = np.zeros(len(self.box))
        for _ in range(math.isqrt(self.disks)):
            if not self.start.equal:
                self.swap(draws)
            velocities = [self.velocity(draws) for _ in self.points]
            active = self.pick(draws)
            time = math.sqrt(self.disks) * min(self.free_path, D) * draws.uniform(0.25, 0.75)
            while time > 0 and events < 100 * self.disks:
                speed = math.hypot(*velocities[active])
                direction = [part / speed for part in velocities[active]]
                gap, target, line = self.look(active, direction)
                path = min(gap, speed * time)
                self.put(active, [x + round(path * u) for x, u in zip(self.points[active], direction, strict=True)])
                flight += path
                time -= gap / speed
                if target is not None and time > 0:
                    contacts += self.virial(line, direction)
                    share = (dot(velocities[active], line) - dot(velocities[target], line)) / dot(line, line)
                    for disk, sign in ((active, -1), (target, 1)):
                        velocities[disk] = [v + sign * share * x for v, x in zip(velocities[disk], line, strict=True)]
                    active = target
                    events += 1
        return events, contacts, np.full(len(self.box), flight)

    tally = Base.tally


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


RIGHT = [
    as_sampler(Chains, "chains"),
    as_sampler(Trials, "trials"),
    as_sampler(InventedTally, "invented-tally"),
    as_sampler(Timid, "timid"),
    as_sampler(AllPairs, "all-pairs"),
    as_sampler(Persistent, "persistent"),
    as_sampler(AlongOneAxis, "along-one-axis"),
    as_sampler(Billiards, "billiards"),
    as_sampler(AnyDirection, "any-direction"),
    as_sampler(Strips, "strips", is_threaded=True),
    as_sampler(Swaps, "swaps"),
    as_sampler(NeverSwaps, "never-swaps"),
    as_sampler(Lists, "lists"),
    as_sampler(Bounces, "bounces"),
]
