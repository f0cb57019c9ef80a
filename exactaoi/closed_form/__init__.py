"""Formulas in symbolic thresholds, and their derivation in named steps."""

from exactaoi.closed_form.derivation import Derivation, derive
from exactaoi.closed_form.steps import Steps

__all__ = ["Derivation", "Steps", "derive"]
