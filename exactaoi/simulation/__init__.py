"""Sample paths. Nothing here imports the analysis, so each checks the other."""

from exactaoi.simulation.estimates import Estimate, Simulation
from exactaoi.simulation.paths import SamplePath, sample_path
from exactaoi.simulation.replications import simulate

__all__ = ["Estimate", "SamplePath", "Simulation", "sample_path", "simulate"]
