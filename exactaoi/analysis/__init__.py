"""The two routes, the result, and the check of one against the other."""

from exactaoi.analysis.agreement import Agreement, cross_check
from exactaoi.analysis.result import Result, analyze

__all__ = ["Agreement", "Result", "analyze", "cross_check"]
