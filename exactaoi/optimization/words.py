"""Policies in plain words."""

from itertools import zip_longest

from exactaoi.model import Never, Policy, RulePolicy, System, shares_of
from exactaoi.notation.printing import to_decimal


def in_words(system: System, policy: Policy) -> str:
    """One line for a list of rules, and one for each part of a time share."""
    parts = shares_of(policy)
    if len(parts) == 1:
        return _rules_in_words(system, parts[0][1])
    return "\n".join(
        f"{to_decimal(100 * share, 6)}% of the time: {_rules_in_words(system, part)}" for share, part in parts
    )


def _rules_in_words(system: System, policy: RulePolicy | Never) -> str:
    if isinstance(policy, Never):
        return "never transmit"
    rules, clauses = policy.resolve(system), []
    for (start, server), later in zip_longest(rules, rules[1:]):
        if server is None:
            clauses.append(
                f"wait until age {later.start}"
                if start == 1
                else f"from age {start} wait until {later.start}"
            )
            continue
        if later is None:
            ages = "at once" if start == 1 else f"from age {start} on"
        else:
            ages = f"at age {start}" if later.start == start + 1 else f"at ages {start} to {later.start - 1}"
        clauses.append(f"use {system.names[server]} {ages}")
    return ", ".join(clauses)
