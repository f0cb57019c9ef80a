"""Files in: scenarios, measured delays and tables."""

from exactaoi.readers.measurements import measured
from exactaoi.readers.scenarios import example_names, load_scenario

__all__ = ["example_names", "load_scenario", "measured"]
