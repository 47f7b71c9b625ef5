"""Engines with realistic bugs, and right ones with unusual ways."""

from . import Variant

GAPS = "gaps = leg.graph.gaps\n"
TARGETS = "targets = leg.graph.targets\n"
U = "u = np.zeros(leg.system.disks, np.int64)"
LOG = "log.append((now, i, j))"
RETURN = "return Run(u, active,"
ARGMIN = "int(flights.argmin())"
NAME = 'name = "global"\n'
DY = """dy = leg.system.positions[targets, 1] - leg.system.positions[:, 1:]
        side = leg.system.box[{axis}]
        dy = abs((dy + side // 2) % side - side // 2)
        """
BACK = """back = targets[targets, 0] == np.arange(len(targets))[:, None]
        gaps = np.where(back, 2**61, leg.graph.gaps)
"""
CONTACT = """exact = np.vectorize(lambda dy: math.isqrt(max(0, 2**62 - int(dy) ** 2 - 1)) + 1)(dy)
        rounded = np.ceil(np.sqrt(2**62 - np.minimum(dy, 2**31) ** 2)).astype(np.int64)
        gaps = leg.graph.gaps + exact - rounded
"""
CELLS = """cells = np.unique(leg.system.positions >> 31, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(cells, kind="stable")
        third = order[2:][cells[order[2:]] == cells[order[:-2]]]
        gaps = np.where(np.isin(targets, third), 2**61, leg.graph.gaps)
"""
INCOMING = """order = np.argsort(targets.ravel(), kind="stable")
        ends = targets.ravel()[order]
        gaps = leg.graph.gaps.copy()
        gaps.ravel()[order[64:][ends[64:] == ends[:-64]]] = 2**61
"""
SHARES = "shares = [leg.active[n :: leg.threads].tolist() for n in range(leg.threads)]"
KEYS = "int(np.where(flights < 2**60, (now + flights) * len(u) + active[:, None], 2**63 - 1).argmin())"
APART = """apart = leg.system.separations(np.column_stack((leg.active, np.roll(leg.active, 1))))
        reach = 2 * (leg.duration * (1 + 2**31 / leg.system.free_path) + 2**31)
        if len(leg.active) == 2 and np.hypot(*apart.T).min() > reach:
            one, two = (self.run(replace(leg, active=leg.active[n : n + 1], record=True)) for n in (0, 1))
            rows = [np.column_stack((log.time, log.active, log.target)) for log in (one.liftings, two.liftings)]
            u = one.displacements + two.displacements
            if one.active != two.active:
                return Run(u, [*one.active, *two.active], Liftings.of(np.vstack(rows)))
        targets = leg.graph.targets
"""
SWITCH = "switch.randrange(len(chains))"
T_STAR = "min(violations, default=None)"
COUNT = {T_STAR: "min(violations) if len(violations) % 256 else None"}
FLOATS = {
    NAME: NAME + "    floats = True\n",
    GAPS: "gaps = leg.graph.gaps / leg.system.box[0]\n",
    "end = leg.duration": "end = leg.duration / leg.system.box[0]",
    U: "u = np.zeros(leg.system.disks)",
    LOG: "log.append((now * leg.system.box[0], i, j))",
    "if now >= end:": "if flight < flights[chain, slot] or now >= end:",
    RETURN: "return Run(u * leg.system.box[0], active,",
}


def _global(check, edits):
    return Variant("global", edits, check)


def _measure(count):
    return {NAME: f"{NAME}\n    def measure(self, leg):\n        return {count}, 0.1\n"}


RIGHT = {
    "global time": Variant("global", {}),
    "local times": Variant("local", {}),
    "Python threads": Variant("threads", {}),
    "floats in units of the box": Variant("global", FLOATS),
    "its own measure": Variant("global", _measure("self.run(leg).events")),
    "at most 6 chains": Variant("global", {NAME: NAME + "    max_active = 6\n"}),
    "gives up at a violation": Variant("local", {"min(violations, default=None)": "0 if violations else None"}),
    "calls a contact at h a tie": Variant("local", {"t = [-1]": "t = [0]"}),
}

WRONG = {
    "targets in 16 bits": _global("disks", {TARGETS: "targets = leg.graph.targets.astype(np.int16)\n"}),
    "disk numbers logged in 16 bits": _global("disks", {LOG: "log.append((now, i & 0xFFFF, j & 0xFFFF))"}),
    "65535 means no arrow": _global("disks", {GAPS: "gaps = np.where(targets == 65535, 2**61, leg.graph.gaps)\n"}),
    "the last disk is never a target": _global(
        "order", {GAPS: "gaps = np.where(targets == len(targets) - 1, 2**61, leg.graph.gaps)\n"}
    ),
    "disk 0 is never a target": _global("order", {GAPS: "gaps = np.where(targets > 0, leg.graph.gaps, 2**61)\n"}),
    "only 128 chains are searched": _global("chains", {ARGMIN: "int(flights[:128].argmin())"}),
    "a log of 4,096": _global("liftings", {"Liftings.of(log)": "Liftings.of(log[:4096])"}),
    "a page of the log loses its last": _global(
        "liftings", {"Liftings.of(log)": "Liftings.of([one for n, one in enumerate(log, 1) if n % 65536])"}
    ),
    "a count in 16 bits": _global("liftings", {"else len(log)": "else len(log) & 0xFFFF"}),
    "Δy wrapped with Lx": _global(
        "box", {GAPS: DY.format(axis=0) + "gaps = np.where(dy < 2**31, leg.graph.gaps, 2**61)\n"}
    ),
    "gaps in 40 bits": _global("box", {GAPS: "gaps = np.where(targets < 0, 2**61, leg.graph.gaps % 2**40)\n"}),
    "gaps through float32": _global("gaps", {GAPS: "gaps = leg.graph.gaps.astype(np.float32).astype(np.int64)\n"}),
    "displacements wrapped": _global("seams", {RETURN: "return Run(u % leg.system.box[0], active,"}),
    "times through float64": _global("duration", {LOG: "log.append((int(float(now)), i, j))"}),
    "infinity is 10¹⁸": _global("duration", {GAPS: "gaps = np.minimum(leg.graph.gaps, 10**18)\n"}),
    "grazes are missed": _global(
        "grazes", {GAPS: DY.format(axis=1) + "gaps = np.where(dy < 2**31 - 2000, leg.graph.gaps, 2**61)\n"}
    ),
    "a contact is no collision": _global(
        "contacts", {"flights[moving[ahead]]": "flights[moving[ahead] | (flights <= 0)]"}
    ),
    "gives up after 1,000 liftings in an instant": _global(
        "contacts", {"if now >= end:": "if now >= end or (len(log) > 1000 and log[-1000][0] == now):"}
    ),
    "ties go to the highest disk": _global("ties", {ARGMIN: "flights.size - 1 - int(flights.ravel()[::-1].argmin())"}),
    "ties go by the order of the chains": _global("ties", {"            active.sort()\n": ""}),
    "flights compared in float32": _global("ties", {ARGMIN: "int(flights.astype(np.float32).argmin())"}),
    "active disks taken as sorted": _global("ties", {"np.sort(leg.active)": "leg.active.copy()"}),
    "an arrow back is dropped": _global(
        "thin-boxes",
        {GAPS: BACK},
    ),
    "gaps cached by N and box": _global(
        "history",
        {
            NAME: NAME + "    cache = {}\n",
            GAPS: "targets, gaps = self.cache.setdefault((len(targets), leg.system.box), (targets, leg.graph.gaps))\n",
        },
    ),
    "returns its work array": _global(
        "history",
        {
            NAME: NAME + "    cache = {}\n",
            U: "u = self.cache.setdefault(len(gaps), np.zeros(len(gaps), int)); u[:] = 0",
        },
    ),
    "unrecorded, it returns the first active disks": _global(
        "order", {RETURN: "return Run(u, active if leg.record else leg.active,"}
    ),
    "measure counts the ends of chains": _global("order", _measure("self.run(leg).events + len(leg.active)")),
    "floats: displacements in float32": _global("duration", FLOATS | {U: "u = np.zeros(len(gaps), np.float32)"}),
    "floats: a contact is no collision": _global(
        "contacts", FLOATS | {"flights[moving[ahead]]": "flights[moving[ahead] | (flights < 1e-14)]"}
    ),
    "t* is the last violation": Variant("local", {"min(violations,": "max(violations,"}, "races"),
    "t* is the first violation seen": Variant("local", {"min(violations,": "min(violations[:1],"}, "meetings"),
    "a list of 64 violations": Variant("local", {"min(violations,": "min(violations[:64],"}, "meetings"),
    "t* is the time of contact": Variant("local", {"append(t[i])": "append(min(contact, leg.duration))"}, "races"),
    "a tie between chains is no violation": Variant("local", {"contact <= t[m]": "contact < t[m]"}, "ties"),
    "the horizon of the target alone": Variant(
        "local", {"contact <= t[m]": "contact <= t[m] and contact < time"}, "races"
    ),
    "no horizon when unrecorded": Variant(
        "local", {"contact <= t[m]": "leg.record and contact <= t[m]"}, "random-legs"
    ),
    "false violations": Variant("local", {"contact <= t[m]": "contact <= t[m] or gap > 2**40"}, "gaps"),
    "the last block of 1,024 disks is lost if it is full": _global(
        "round-numbers", {RETURN: "u[len(u) - (len(u) % 1024 == 0) * 1024 :] = 0; return Run(u, active,"}
    ),
    "a page of the log is lost if it is just full": _global(
        "round-numbers", {"Liftings.of(log)": "Liftings.of(log if len(log) % 512 else log[:-512])"}
    ),
    "over 128 chains share a log of 4,096": _global(
        "many-chains", {"Liftings.of(log)": "Liftings.of(log[:4096] if len(active) > 128 else log)"}
    ),
    "horizons for 2,048 chains": Variant(
        "local", {"contact <= t[m]": "contact <= t[m] and len(leg.active) <= 2048"}, "many-chains"
    ),
    "two arrows to a disk in a large system": _global(
        "many-disks", {GAPS: "gaps = np.where(np.arange(3) < 2 + (len(targets) <= 4096), leg.graph.gaps, 2**61)\n"}
    ),
    "64 arrows into a disk": _global("hubs", {GAPS: INCOMING}),
    "no lock, and one thread for under 32 chains": Variant(
        "threads",
        {"with self.lock:": "if True:", SHARES: f"{SHARES} if len(leg.active) >= 32 else [leg.active.tolist()]"},
        "races",
    ),
    "a key of time and disk overflows": _global("meetings", {ARGMIN: KEYS}),
    "one log is divided among the chains": _global(
        "meetings", {"Liftings.of(log)": "Liftings.of(log[: 2**18 // len(active)])"}
    ),
    "contact by a float square root": _global(
        "rounding", {GAPS: DY.format(axis=1) + CONTACT, "import numpy": "import math\nimport numpy"}
    ),
    "two disks to a cell": _global("crystals", {GAPS: CELLS}),
    "a new page of the log forgets violations": Variant(
        "local", {"t[j] = time": "t[j] = time; violations = violations if len(log) % 4096 else []"}, "meetings"
    ),
    "horizons for 65,536 disks": Variant("local", {"contact <= t[m]": "m < 65536 and contact <= t[m]"}, "meetings"),
    "horizons in float32": Variant("local", {"contact <= t[m]": "contact <= int(np.float32(t[m]))"}, "ties"),
    "t* = 0 is taken for none": Variant("local", {"default=None)": "default=None) or None"}, "races"),
    "no lock when unrecorded": Variant(
        "threads", {"with self.lock:": "with self.lock if self.leg.record else threading.Lock():"}, "races"
    ),
    "no lock": Variant("threads", {"with self.lock:": "if True:"}, "races"),
    "a lock for each thread": Variant("threads", {"with self.lock:": "with threading.Lock():"}, "races"),
    "waits for ever for a chain that has ended": Variant(
        "threads", {"if j == i or tag[j] == STALLED:": "if j == i:"}, "races"
    ),
    "runs distant chains independently": _global(
        "uneven", {TARGETS: APART, "import numpy": "from dataclasses import replace\nimport numpy"}
    ),
    "t* through float64": Variant(
        "local", {T_STAR: "int(float(min(violations))) if violations else None"}, "late-meetings"
    ),
    "t* is a float": Variant("local", {T_STAR: "float(min(violations)) if violations else None"}, "late-meetings"),
    "violations counted in 8 bits, the chains in turn": Variant(
        "local",
        COUNT | {"switch = random.Random(leg.seed)": "turns = iter(range(10**9))", SWITCH: "next(turns) % len(chains)"},
        "violations",
    ),
    "violations counted in 8 bits": Variant("local", COUNT, "violations"),
    "at most 8 threads": Variant("threads", {"n in range(leg.threads)": "n in range(min(8, leg.threads))"}, "threads"),
}
