"""Verdicts on someone else's formulas, tables and code."""

from exactaoi.verification.formulas import verify
from exactaoi.verification.functions import FunctionCheck, verify_function
from exactaoi.verification.results import Verification
from exactaoi.verification.table_results import TableCheck
from exactaoi.verification.tables import verify_table

__all__ = ["FunctionCheck", "TableCheck", "Verification", "verify", "verify_function", "verify_table"]
