"""All that is stored about a region: enough to answer without the model."""

from dataclasses import dataclass
from fractions import Fraction

from sbml_regions.regions.exact.partition import ExactPartition
from sbml_regions.regions.numerical.partition import NumericalPartition
from sbml_regions.regions.question import Question


@dataclass(frozen=True)
class Assumptions:
    """How the model was read."""

    omega: Fraction
    propensities: str
    ignore_events: bool


@dataclass(frozen=True)
class Record:
    """`nominal` holds the model's own value of each varied parameter."""

    question: Question
    assumptions: Assumptions
    fingerprint: str
    nominal: tuple[float, ...]
    partition: ExactPartition | NumericalPartition
    notes: tuple[str, ...]
