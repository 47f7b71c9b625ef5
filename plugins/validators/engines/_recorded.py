"""An engine against the lifting files of a ParaSpheres folder."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness import Case, InputError, Leg, Liftings, Outcome, Outline

from .._common import EngineCheck, diameters, recorded_start
from .._compare import Difference, broken_claim, first_difference, vouched_until

TOLERANCE = 1e-7
"""In box lengths. The files have eleven digits."""
MAX_PIECES = 3000


class _Joined(NamedTuple):
    """The pieces of a leg, put together."""

    liftings: Liftings
    vouched_until: float
    broken_claim: Difference | None = None


class Recorded(EngineCheck):
    """From the folder's activeK.dat, the engine gives its liftingK.dat, with times within 1e-7 box lengths."""

    name = "recorded"

    def precheck(self, system: Outline) -> None:
        recording = system.recording
        known = sorted(recording.active.keys() & recording.liftings.keys())
        if self.active not in known or recording.chain_length is None:
            raise InputError(
                f"the system needs active{self.active}.dat, lifting{self.active}.dat and a ChainLength; "
                f"it has liftings for {', '.join(map(str, known)) or 'no k'}",
                key="active",
            )

    def _in_pieces(self, case: Case, leg: Leg) -> _Joined:
        """After a violation, a piece of half the length is tried; after none, a longer one follows."""
        total = leg.duration
        now = 0
        pieces = []
        for attempt in range(MAX_PIECES):
            run = case.run(self.engine, replace(leg, seed=leg.seed + attempt))
            if claim := broken_claim(self.engine, run, leg.duration):
                return _Joined(run.recorded, 0, claim)
            # Rounded displacements are no start for another piece.
            last = self.engine.floats or attempt == MAX_PIECES - 1
            if run.violation is not None and leg.duration > 1 and not last:
                leg = replace(leg, duration=leg.duration // 2)
                continue
            pieces.append(np.column_stack((run.recorded.time + now, run.recorded.active, run.recorded.target)))
            if last or run.violation is not None or now + leg.duration == total:
                break
            now += leg.duration
            leg = leg.after(run, min(total - now, leg.duration * 3 // 2 + 1))
        return _Joined(Liftings.of(np.concatenate(pieces)), now + vouched_until(run, leg.duration))

    def check(self, case: Case) -> Outcome:
        start = recorded_start(case.recording, self.active)
        assert start is not None
        expected = case.recording.liftings[self.active]
        tolerance = TOLERANCE * case.system.box[0]
        found = self._in_pieces(case, self.leg(case, *start, seed=case.seed))
        limit = found.vouched_until
        compared = int(np.count_nonzero(expected.time < limit - tolerance))
        metrics = {"liftings_compared": compared, "liftings_recorded": len(expected)}
        if difference := found.broken_claim or first_difference(found.liftings, expected, limit, tolerance):
            return Outcome("failed", difference.text, metrics)
        if not compared:
            return Outcome("inconclusive", f"no recorded lifting comes before t = {diameters(limit)}", metrics)
        return Outcome("passed", f"{compared:,} of {len(expected):,} recorded liftings compared; all agree", metrics)
