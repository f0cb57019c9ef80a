"""Conditions as people write them: 0 < p < 1, and 1 ≤ τ₁ ≤ τ₂ < τ₃."""

from collections.abc import Callable, Iterable

from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean

from exactaoi.notation.latex import to_latex
from exactaoi.notation.printing import to_readable


def relations_text(conditions: Iterable[Boolean]) -> list[str]:
    return _in_chains(conditions, to_readable, {"==": "=", "!=": "!=", "<": "<", "<=": "<="})


def relations_latex(conditions: Iterable[Boolean]) -> list[str]:
    return _in_chains(conditions, to_latex, {"==": "=", "!=": r"\neq", "<": "<", "<=": r"\leq"})


def _in_chains(
    conditions: Iterable[Boolean], write: Callable[[Basic], str], signs: dict[str, str]
) -> list[str]:
    chains: list[tuple[Expr, Expr, str]] = []
    others = []
    for condition in conditions:
        if condition.rel_op in ("==", "!="):
            others.append(f"{write(condition.lhs)} {signs[condition.rel_op]} {write(condition.rhs)}")
            continue
        low, high, sign = condition.lts, condition.gts, signs[condition.rel_op.replace(">", "<")]
        for k, (first, last, text) in enumerate(chains):
            if last == low and low.is_Symbol:
                chains[k] = first, high, f"{text} {sign} {write(high)}"
                break
            if first == high and high.is_Symbol:
                chains[k] = low, last, f"{write(low)} {sign} {text}"
                break
        else:
            chains.append((low, high, f"{write(low)} {sign} {write(high)}"))
    return [text for _, _, text in chains] + others
