"""The standard quantities: their names in words and in the paper's notation, and how a result shows them."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import sympy

from exactaoi.model import System
from exactaoi.notation.latex import escape_latex, to_latex
from exactaoi.notation.ordering import size_of
from exactaoi.notation.printing import to_decimal, to_readable

SHORT_FRACTION = 30
"""Characters of a fraction that is still worth showing beside its decimal."""
_SHORT_FORMULA = 400


class Label(NamedTuple):
    words: str
    latex: str


LABELS = {
    "mean_age": Label("mean age", r"\mathbb{E}[\Delta]"),
    "age_cost": Label("age cost", "C_A"),
    "transmission_cost": Label("transmission cost", "C_T"),
    "wait_probability": Label("wait probability", "p_W"),
    "mean_peak_age": Label("mean peak age", r"\mathbb{E}[\Delta_{\mathrm{peak}}]"),
    "server_shares": Label("share of packets", r"\kappa"),
    "server_frequencies": Label("packets per slot", "f"),
    "variance": Label("variance of the age", r"\operatorname{Var}[\Delta]"),
    "tail": Label("tail of the mean age", r"\Lambda"),
}
SCALARS = ("mean_age", "transmission_cost", "wait_probability", "mean_peak_age")
BY_SERVER = ("server_shares", "server_frequencies")


class _HasSystem(Protocol):
    @property
    def system(self) -> System: ...


def standard_values(result: _HasSystem) -> list[tuple[Label, Any]]:
    rows = [(LABELS[name], getattr(result, name)) for name in SCALARS]
    for name in BY_SERVER:
        words, symbol = LABELS[name]
        for j, (server, value) in enumerate(zip(result.system.names, getattr(result, name), strict=True), 1):
            rows.append((Label(f"{words}: {server}", f"{symbol}_{{{j}}}"), value))
    return rows


def is_short_fraction(value: Any) -> bool:
    return (
        isinstance(value, sympy.Rational)
        and value.p.bit_length() + value.q.bit_length() < 3.2 * SHORT_FRACTION
    )


def is_formula(value: Any) -> bool:
    return isinstance(value, sympy.Basic) and bool(value.free_symbols)


def _shown(value: Any, write: Any, approximately: str, too_long: str) -> str:
    if is_formula(value):
        return str(write(value)) if size_of(value) < _SHORT_FORMULA else too_long
    if is_short_fraction(value) and value.q == 1:
        return str(write(value))
    return (
        f"{write(value)} {approximately} {to_decimal(value, 10)}"
        if is_short_fraction(value)
        else to_decimal(value, 10)
    )


def as_text(result: _HasSystem) -> str:
    rows = standard_values(result)
    width = max(len(label.words) for label, _ in rows)
    return "\n".join(
        f"{label.words:{width}}  {_shown(value, to_readable, '~', '(a long formula)')}"
        for label, value in rows
    )


def as_latex(result: _HasSystem) -> str:
    lines = []
    for label, value in standard_values(result):
        if is_formula(value) or is_short_fraction(value):
            shown = "= " + _shown(value, to_latex, r"\approx", r"\text{a long formula}")
        else:
            shown = (
                r"= \infty"
                if value == sympy.oo
                else r"\approx " + to_latex(sympy.Float(to_decimal(value, 10), 10))
            )
        lines.append(rf"&\text{{{escape_latex(label.words)}}} & {label.latex} &{shown}")
    return "$$\\begin{aligned}" + r" \\ ".join(lines) + "\\end{aligned}$$"
