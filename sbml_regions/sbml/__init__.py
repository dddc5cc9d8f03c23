"""SBML in (sources, mathematics, propensities) and annotations out."""
