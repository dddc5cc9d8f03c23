"""Deciding by simulation whether the requirements hold at one point."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sbml_regions.regions.verdict import Verdict
from sbml_regions.simulation.rig import OVERDRAFT, Job, Measurement, Rig
from sbml_regions.simulation.simulator import Point
from sbml_regions.simulation.validation import CheckedPoint, Comparison, Outcome

# Each look at the growing run, and each condition, gets an equal part of the error rate.
_LOOKS = 5


@dataclass(frozen=True)
class PointTask:
    number: int
    at: Point
    predicted: Verdict

    def __call__(self, job: Job, rig: Rig) -> tuple[CheckedPoint, list[str]]:
        """The outcome and the run's notes."""
        limit = OVERDRAFT * job.events
        run, closure = rig.start(self.at, [job.seed, 0, self.number], limit)
        last = max(job.events, min(2 * run.shortest, limit))
        found = failing = None
        for events in np.geomspace(run.shortest, last, _LOOKS):
            found = rig.measure(run, self.at, events)
            failing = None if found is None else _failing(rig, found, job.confidence)
            if failing is not None:
                break
        if found is None:
            raise run.why_unsettled()
        outcome, reason = self._outcome(failing, run.spent)
        statistics = _comparisons(closure, found)
        return CheckedPoint(self.at, self.predicted, outcome, reason, statistics), list(run.notes)

    def _outcome(self, failing: list[str] | None, events: float) -> tuple[Outcome, str]:
        if failing is None:
            return "undecided", f"Too near the simulated boundary to tell in {events:.1g} events."
        seen = f"{failing[0]} fails" if failing else "every requirement holds"
        if self.predicted.inside != bool(failing):
            return "agrees", f"In simulation {seen}, as predicted."
        side = "inside" if self.predicted.inside else "outside"
        return "disagrees", f"In simulation {seen}, but the region has the point {side}."


def _failing(rig: Rig, found: Measurement, confidence: float) -> list[str] | None:
    """The requirements that clearly fail: none if all clearly hold, None if it is not clear."""
    tail = (1 - confidence) / (2 * _LOOKS * max(len(found.margins), 1))
    quantile = -stdtrit(found.degrees_of_freedom, tail)
    failing, clear = [], True
    for (text, condition), margin in zip(rig.conditions, found.margins, strict=True):
        if margin.error and abs(margin.value) <= quantile * margin.error:
            clear = False
        elif margin.value < 0 or (margin.value == 0 and condition.strict):
            failing.append(text)
    return failing if failing or clear else None


def _comparisons(closure: Mapping[str, float], found: Measurement) -> dict[str, Comparison]:
    return {
        label: Comparison(closure.get(label), estimate.value, estimate.error)
        for label, estimate in found.statistics.items()
    }
