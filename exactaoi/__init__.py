"""Exact Age of Information analysis for age-dependent server selection.

The names in `__all__` are the public interface; the modules below are not. Each name is imported on first
use, so that `exactaoi --help` does not wait for sympy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"

_HOMES = {
    "errors": "ExactAoIError ExactAoIWarning InfeasibleError InputError TooLargeError",
    "chains": "DPH Deterministic General Geometric MixedGeometric Mixture MultiRegimeChain NegativeBinomial "
    "Retry Table Uniform",
    "model": "Never Rules Server System Thresholds TimeShare",
    "simulation": "sample_path simulate",
    "analysis": "Result analyze cross_check",
    "closed_form": "Derivation derive",
    "optimization": "evaluate frontier optimize sweep",
    "verification": "verify verify_function verify_table",
    "readers": "load_scenario measured",
    "writers.latex_output": "to_latex",
    "writers.document": "to_document",
    "writers.code": "to_code",
    "writers.prism": "to_prism",
    "writers.plots": "plot_costs plot_frontier plot_pmf plot_policy plot_sample_path plot_tail save_figure",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOME_OF:
            raise AttributeError(f"module 'exactaoi' has no attribute {name!r}")
        return getattr(import_module(f"exactaoi.{_HOME_OF[name]}"), name)

    def __dir__():
        return __all__
