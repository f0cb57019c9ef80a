"""Phase-type laws and absorbing Markov chains. Nothing here knows of age."""

from exactaoi.chains.bounded import Deterministic, Table, Uniform
from exactaoi.chains.compound import MixedGeometric, Mixture, Retry, Sum
from exactaoi.chains.dph import DPH, Geometric, NegativeBinomial
from exactaoi.chains.general import General
from exactaoi.chains.law import Law
from exactaoi.chains.measured import Measured
from exactaoi.chains.multi_regime import MultiRegimeChain

__all__ = [
    "DPH",
    "Deterministic",
    "General",
    "Geometric",
    "Law",
    "Measured",
    "MixedGeometric",
    "Mixture",
    "MultiRegimeChain",
    "NegativeBinomial",
    "Retry",
    "Sum",
    "Table",
    "Uniform",
]
