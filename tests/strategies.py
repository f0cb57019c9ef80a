"""Random laws, systems and policies for property tests."""

from itertools import accumulate

from hypothesis import strategies as st
from sympy import Rational

import exactaoi as ea

probabilities = st.builds(Rational, st.integers(1, 6), st.just(6))


def weights(count):
    parts = st.lists(st.integers(0, 3), min_size=count, max_size=count).filter(any)
    return parts.map(lambda parts: [Rational(part, sum(parts)) for part in parts])


@st.composite
def matrix_laws(draw):
    """Any pattern of moves. Each phase has a way out or on to the next, so all of them end."""
    order = draw(st.integers(1, 3))
    rows = []
    for phase in range(order):
        parts = draw(st.lists(st.integers(0, 2), min_size=order + 1, max_size=order + 1))
        parts[phase + 1] += 1
        rows.append([Rational(part, sum(parts)) for part in parts[:order]])
    return ea.DPH(draw(weights(order)), rows)


@st.composite
def tables(draw):
    values = draw(st.lists(st.integers(1, 10), min_size=1, max_size=4, unique=True))
    return ea.Table(dict(zip(values, draw(weights(len(values))), strict=True)))


simple_laws = st.one_of(
    st.builds(ea.Geometric, probabilities),
    st.builds(ea.Deterministic, st.integers(1, 9)),
    st.builds(lambda low, more: ea.Uniform(low, low + more), st.integers(1, 6), st.integers(0, 4)),
    st.builds(ea.NegativeBinomial, st.integers(1, 3), probabilities),
    st.builds(ea.MixedGeometric, st.lists(probabilities, min_size=2, max_size=2), weights(2)),
    tables(),
    matrix_laws(),
)
laws = st.one_of(
    simple_laws,
    st.builds(lambda first, second: first + second, simple_laws, simple_laws),
    st.builds(ea.Mixture, st.lists(simple_laws, min_size=2, max_size=2), weights(2)),
    st.builds(ea.Retry, simple_laws, st.sampled_from(["0", "1/4", "2/3"]), st.integers(1, 4)),
)


def systems(services=laws, most=3):
    return st.lists(st.builds(ea.Server, services, st.integers(0, 5)), min_size=1, max_size=most).map(
        ea.System
    )


@st.composite
def thresholds(draw, servers):
    gaps = [draw(st.integers(0 if j < 2 else 1, 5)) for j in range(servers)]
    return ea.Thresholds(*accumulate(gaps))


@st.composite
def rules(draw, servers):
    server = st.integers(0, servers - 1)
    actions = [*draw(st.lists(st.just("wait") | server, max_size=4)), draw(server)]
    return ea.Rules(list(zip(accumulate(draw(st.integers(1, 3)) for _ in actions), actions, strict=True)))


@st.composite
def problems(draw, services=laws, most=3):
    """A system, a policy for it, and an initial age."""
    system = draw(systems(services, most))
    count = len(system.servers)
    return system, draw(thresholds(count) | rules(count)), draw(st.integers(1, 12))
