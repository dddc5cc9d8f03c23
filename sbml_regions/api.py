"""Every public name. The package hands these out, and loads this module on first use."""

from sbml_regions.batch.run import run_batch
from sbml_regions.errors import LimitError, QuestionError, SbmlRegionsError, UnsupportedModelError
from sbml_regions.moments.closures.registry import register_closure
from sbml_regions.moments.equations import moment_equations
from sbml_regions.moments.time_course import time_course
from sbml_regions.network import Network
from sbml_regions.regions.analyze import analyze
from sbml_regions.regions.region import Region
from sbml_regions.regions.steady_states import steady_states
from sbml_regions.report.compare import compare_closures
from sbml_regions.sbml.annotation.store import read_regions
from sbml_regions.sbml.load import load
from sbml_regions.simulation.simulate import simulate
from sbml_regions.simulation.tellurium_models import apply_point, tellurium_model
from sbml_regions.simulation.validate import validate
from sbml_regions.simulation.validation import Validation

__all__ = [
    "LimitError",
    "Network",
    "QuestionError",
    "Region",
    "SbmlRegionsError",
    "UnsupportedModelError",
    "Validation",
    "analyze",
    "apply_point",
    "compare_closures",
    "load",
    "moment_equations",
    "read_regions",
    "register_closure",
    "run_batch",
    "simulate",
    "steady_states",
    "tellurium_model",
    "time_course",
    "validate",
]
