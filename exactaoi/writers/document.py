"""A complete note on one policy: model, steps, result, conditions and a numeric check."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, TypeAlias

import sympy

from exactaoi.analysis.display import LABELS, Label, labelled
from exactaoi.arithmetic.slot_function import FunctionLike
from exactaoi.chains.general import NeedsLawError
from exactaoi.closed_form import Derivation, Steps
from exactaoi.closed_form.steps import values_at
from exactaoi.errors import InputError, TooLargeError, suggestion
from exactaoi.model import AGE, AgeCost, RulePolicy
from exactaoi.notation.equations import COLUMN_WIDTH, Equation, equations_latex
from exactaoi.notation.latex import to_latex
from exactaoi.notation.ordering import size_of
from exactaoi.notation.relations import relations_latex
from exactaoi.writers.latex_matrices import ENTRIES_UP_TO, block_matrices, displays, entries, used_laws
from exactaoi.writers.latex_model import inline, policy_sentence, servers_list
from exactaoi.writers.latex_output import as_blocks
from exactaoi.writers.latex_tables import Math, booktabs

Routes: TypeAlias = Literal["both", "renewal", "mramc"]
_ROUTES = ("both", "renewal", "mramc")
_WORTH_PRINTING = 2_500
"""Nodes of a formula: about a page."""

_PREAMBLE = r"""\usepackage{amsmath,amssymb,booktabs,graphicx}
\allowdisplaybreaks
\sloppy
\begin{document}
\title{Age of Information Under an Age-Dependent Policy}
\author{}
\date{}
\maketitle"""

_MODEL = r"""Time runs in slots. The age $\Delta$ grows by one in each slot; when a packet arrives, it becomes the
service time of that packet. Service times are independent."""

_RENEWAL = r"""A cycle starts at the age $S_j$ that a packet of server $j$ left behind. The source waits until the
first age $u \geq S_j$ at which it transmits, and the cycle ends when that packet arrives, after a time $S'$.
With $F(n) = f(1) + \dots + f(n - 1)$, a cycle has the mean length $L_j = \mathbb{E}[u - S_j + S']$ and the
mean age cost $R_j = \mathbb{E}[F(u + S') - F(S_j)]$."""

_SHARES = r""" Server $k$ follows server $j$ with probability $B_{jk}$, and the shares $\kappa_j$ of the packets
solve $\kappa = \kappa B$."""

_CLASSES = r""" The chain of servers can have several closed classes. Each has its own shares, and the rate $f_j$ at
which server $j$ transmits weights them by the probability of reaching the class."""

_CHAIN = r"""The multi-regime absorbing Markov chain of~\cite{aoi} follows two packets in a row, from the start of the
first. Server $j$ has the phase-type law $(\boldsymbol{\alpha}_j, \mathbf{D}_j)$, with
$\mathbf{d}_j = \mathbf{1} - \mathbf{D}_j \mathbf{1}$. The transient states are the phases of the first packet and then
those of the second; a policy given by rules adds a waiting state. The chain is absorbed in the server of the second
packet."""

_THEOREMS = r"""Row $j$ of $\mathbf{A}$ starts the first packet by $\boldsymbol{\alpha}_j$, and $\mathbf{h}$ marks the states
after its arrival. Regime $i$ covers the times $t_{i-1} \leq k < t_i$, and lasts $\delta_i$ slots. Then
\begin{align*}
\boldsymbol{\Psi} &= \sum_i \mathbf{A}_1^{\delta_1} \cdots \mathbf{A}_{i-1}^{\delta_{i-1}}
  \sum_{l < \delta_i} \mathbf{A}_i^l \mathbf{B}_i, \quad \mathbf{B} = \mathbf{A} \boldsymbol{\Psi} \\
\boldsymbol{\kappa} &= \boldsymbol{\kappa} \mathbf{B}, \quad \boldsymbol{\beta}_1 = \boldsymbol{\kappa} \mathbf{A},
  \quad \boldsymbol{\beta}_{i+1} = \boldsymbol{\beta}_i \mathbf{A}_i^{\delta_i} \\
\mathbf{x}_k &= \boldsymbol{\beta}_i \mathbf{A}_i^{k - t_{i-1}}, \quad p_\Delta(n) = \eta \, \mathbf{x}_n \mathbf{h}
\end{align*}
From row $j$ of $\mathbf{A}$ alone, $L_j = \sum_n \mathbf{x}_n \mathbf{h}$ and $R_j = \sum_n f(n) \, \mathbf{x}_n \mathbf{h}$."""

_BIBLIOGRAPHY = r"""\begin{thebibliography}{1}
\bibitem{aoi} Akar, Cosandal and Ulukus, ``Age of Information with Age-Dependent Server Selection,'' arXiv:2512.18457.
\end{thebibliography}"""


def to_document(
    derivation: Derivation, *, age_cost: FunctionLike = AGE, route: Routes = "both", two_column: bool = False
) -> str:
    """A LaTeX file for pdflatex, as an `article` or with `two_column` for IEEEtran. Its displays fit either."""
    if route not in _ROUTES:
        raise InputError(f'there is no route "{route}". {suggestion(str(route), _ROUTES)}')
    cost = AgeCost(age_cost)
    steps = derivation.steps(cost)
    parts = [
        rf"\documentclass{{{'IEEEtran' if two_column else 'article'}}}",
        _PREAMBLE,
        *_model(derivation, cost),
    ]
    worked = equations_latex(steps.equations())
    if route != "mramc":
        shares = _SHARES if "transitions" in steps.blocks else "" if "lengths" in steps.blocks else _CLASSES
        parts += [
            r"\section{Renewal Derivation}",
            f"{_RENEWAL}{shares} The renewal-reward theorem gives\n{worked}",
        ]
    chain = []
    if route != "renewal":
        try:
            chain = list(_chain(derivation, steps, worked if route == "mramc" else None))
        except (InputError, TooLargeError):
            if route == "mramc":  # Otherwise the note does without the matrices that a law lacks.
                raise
    parts += [*chain, *_result(derivation, steps, cost), *_numeric_check(steps, cost)]
    return "\n\n".join([*parts, *([_BIBLIOGRAPHY] if chain else []), r"\end{document}"]) + "\n"


def _model(derivation: Derivation, cost: AgeCost) -> Iterator[str]:
    assert isinstance(derivation.policy, RulePolicy)
    yield r"\section{Model}"
    yield f"{_MODEL}\n{servers_list(derivation.system)}\n{policy_sentence(derivation.system, derivation.policy)}"
    yield (
        f"A slot at age $n$ costs $f(n) = {{}}${inline(cost.expression)}. "
        "The age cost $C_A$ and the transmission cost $C_T$ are long-run averages per slot, "
        f"from the age {derivation.initial_age} with nothing in service."
    )


def _chain(derivation: Derivation, steps: Steps, worked: str | None) -> Iterator[str]:
    matrices = block_matrices(derivation, COLUMN_WIDTH)
    laws = [
        named
        for j, law in used_laws(derivation).items()
        if law.order <= ENTRIES_UP_TO
        for named in (
            (rf"\boldsymbol{{\alpha}}_{{{j}}}", entries(law.alpha)),
            (rf"\mathbf{{D}}_{{{j}}}", entries(law.matrix)),
        )
    ]
    edges = ", ".join(
        f"$t_{{{i}}} = {to_latex(edge)}$"
        for i, edge in enumerate((sympy.S.Zero, *derivation.chain.thresholds))
    )
    yield r"\section{Derivation by the Absorbing Chain}"
    shown = f" Here\n{displays(laws, COLUMN_WIDTH)}\n" if laws else " "
    yield f"{_CHAIN}{shown}The regimes begin at {edges}, and their transient and absorption matrices are\n{matrices}"
    closing = [[Equation("eta", r"\eta", steps.normaliser)], *as_blocks(_printable(derivation, "tail"))]
    sums = f"They come to\n{worked}\n" if worked else "They come to the values of the renewal derivation. "
    yield (
        f"{_THEOREMS} {sums}The normaliser is $\\eta$, and $\\Lambda$ is the part of the mean age that the last "
        f"regime contributes:\n{equations_latex(closing, _further(derivation, steps, 'tail') if closing[1:] else ())}"
    )


def _further(derivation: Derivation, steps: Steps, name: str) -> list[sympy.Basic]:
    return [
        condition for condition in derivation.formula(name).conditions if condition not in steps.conditions
    ]


def _printable(derivation: Derivation, name: str, *arguments: AgeCost) -> list[tuple[Label, sympy.Expr]]:
    with suppress(TooLargeError, NeedsLawError):
        if size_of(value := derivation.formula(name, *arguments).expression) <= _WORTH_PRINTING:
            return [(labelled(name), value)]
    return []


def _result(derivation: Derivation, steps: Steps, cost: AgeCost) -> Iterator[str]:
    values = _printable(derivation, "age_cost", cost)
    for name in ("transmission_cost", "wait_probability", "mean_peak_age") if values else ():
        values += _printable(derivation, name)
    yield r"\section{Result}"
    if not values:
        yield "Written as single expressions, the costs would fill pages. The steps above state them in full."
    else:
        names = ", ".join(f"the {label.words} ${label.latex}$" for label, _ in values)
        yield f"Written out, these are {names}:\n{equations_latex(list(as_blocks(values)))}"
    conditions = [*steps.conditions, *(_further(derivation, steps, "mean_age") if values else ())]
    yield r"\section{Conditions}"
    stated = ", ".join(f"${relation}$" for relation in relations_latex(conditions))
    yield (
        f"The formulas hold for {stated}. Ages and thresholds are whole numbers."
        if stated
        else "There are none."
    )


def _numeric_check(steps: Steps, cost: AgeCost) -> Iterator[str]:
    points = steps.checked_at[-3:]
    engine = "chain" if points[0].route == "mramc" else "numerically"
    rows: list[list[object]] = [
        [Math(to_latex(s)), *(Math(str(point.values[s])) for point in points)] for s in points[0].values
    ]
    worked = [values_at(steps.blocks.values(), point)[-2:] for point in points]
    for k, (name, *arguments) in enumerate([("age_cost", cost), ("transmission_cost",)]):
        symbol = LABELS[str(name)].latex
        rows.append([Math(rf"{symbol} \text{{, formula}}"), *(values[k] for values in worked)])
        rows.append(
            [
                Math(rf"{symbol} \text{{, {engine}}}"),
                *(point.truth(str(name), *arguments) for point in points),
            ]
        )
    how = "the absorbing chain" if points[0].route == "mramc" else "the renewal equations"
    exactly = "in exact arithmetic" if all(point.is_exact for point in points) else "to 40 digits"
    general = " A general law was given a finite table there." if points[0].tables else ""
    yield r"\section{Numeric Check}"
    yield (
        f"The steps were evaluated at {len(steps.checked_at)} point(s), spread over their cases, "
        f"and agreed {exactly} with {how} solved for those numbers.{general} The table rounds some of the values."
    )
    table = booktabs(["Point", *map(str, range(1, len(points) + 1))], rows, digits=7)
    yield "\\begin{center}\\small\n" + table + "\n\\end{center}"
