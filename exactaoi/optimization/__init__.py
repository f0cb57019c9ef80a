"""The best policy within a budget, frontiers, and sweeps over grids."""

from exactaoi.optimization.evaluation import evaluate
from exactaoi.optimization.frontiers import Curve, Frontier, frontier
from exactaoi.optimization.optimum import Optimum
from exactaoi.optimization.search import optimize
from exactaoi.optimization.sweeps import Sweep, sweep

__all__ = ["Curve", "Frontier", "Optimum", "Sweep", "evaluate", "frontier", "optimize", "sweep"]
