"""Servers, policies and age costs: immutable descriptions, checked when they are made."""

from exactaoi.arithmetic.piecewise import AGE
from exactaoi.model.age_cost import AgeCost
from exactaoi.model.policies import Never, Policy, Rule, RulePolicy, Rules, Thresholds, TimeShare, shares_of
from exactaoi.model.scenario import Scenario
from exactaoi.model.system import Server, System

__all__ = [
    "AGE",
    "AgeCost",
    "Never",
    "Policy",
    "Rule",
    "RulePolicy",
    "Rules",
    "Scenario",
    "Server",
    "System",
    "Thresholds",
    "TimeShare",
    "shares_of",
]
