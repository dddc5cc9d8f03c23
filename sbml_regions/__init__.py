"""Parameter regions where an SBML model's stochastic steady state meets your requirements."""

from importlib import import_module

__version__ = "0.1.0"

# Loaded on first use, so that `sbml-regions --help` does not wait for SymPy.
_HOMES = {
    "SbmlRegionsError": "errors",
    "UnsupportedModelError": "errors",
    "QuestionError": "errors",
    "LimitError": "errors",
    "Network": "network",
    "load": "sbml.load",
    "moment_equations": "moments.equations",
    "time_course": "moments.time_course",
    "simulate": "simulation.simulate",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
