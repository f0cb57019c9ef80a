"""What a user would write instead: the paper's equations in plain matrices, and a loop over slots."""

import math
import random
from itertools import pairwise

import numpy as np
import sympy


def matrices(laws):
    """A_i, B_i, the restart matrix and h, as sympy matrices."""
    alphas, blocks = [sympy.Matrix(law.alpha) for law in laws], [sympy.Matrix(law.matrix) for law in laws]
    exits = [(sympy.eye(D.rows) - D) * sympy.ones(D.rows, 1) for D in blocks]
    half, count = sum(D.rows for D in blocks), len(laws)
    transient, absorbing = [], []
    for i in range(count + 1):
        following = sympy.Matrix.hstack(*(alpha * int(j == max(i - 1, 0)) for j, alpha in enumerate(alphas)))
        second = sympy.diag(*(D if j < i else sympy.eye(D.rows) for j, D in enumerate(blocks)))
        top = sympy.diag(*blocks).row_join(sympy.Matrix.vstack(*exits) * following)
        transient.append(top.col_join(sympy.zeros(half).row_join(second)))
        absorbing.append(
            sympy.zeros(half, count).col_join(sympy.diag(*(d * int(j < i) for j, d in enumerate(exits))))
        )
    restart = sympy.diag(*alphas).row_join(sympy.zeros(count, half))
    return transient, absorbing, restart, sympy.zeros(half, 1).col_join(sympy.ones(half, 1))


def costs_in_one_pass(parts, prices, thresholds, inverse, stationary):
    """C_A and C_T. The J rows of the restart matrix are stepped through the regimes together, once."""
    transient, absorbing, rows, h = parts
    embedded, length, area = 0 * (rows @ absorbing[0]), 0 * (rows @ h), 0 * (rows @ h)
    for (start, stop), A, B in zip(pairwise((0, *thresholds)), transient, absorbing, strict=False):
        for k in range(start, stop):
            counted = rows @ h
            embedded, length, area, rows = embedded + rows @ B, length + counted, area + k * counted, rows @ A
    rest = inverse @ h
    embedded = embedded + rows @ (inverse @ absorbing[-1])
    length = length + rows @ rest
    area = area + rows @ (thresholds[-1] * rest + inverse @ (transient[-1] @ rest))
    kappa = stationary(embedded)
    cycle = (kappa @ length)[0, 0]
    return (kappa @ area)[0, 0] / cycle, sum(kappa[0, j] * price for j, price in enumerate(prices)) / cycle


def costs_row_by_row(parts, prices, thresholds, inverse, stationary):
    """As the paper goes: B from each row of the restart matrix, then κ, then the pmf from β = κA."""
    transient, absorbing, restart, h = parts
    regimes = list(zip(pairwise((0, *thresholds)), transient, absorbing, strict=False))

    def absorption(row):
        absorbed = 0 * (row @ absorbing[0])
        for (start, stop), A, B in regimes:
            for _ in range(start, stop):
                absorbed, row = absorbed + row @ B, row @ A
        return absorbed + row @ inverse @ absorbing[-1]

    kappa = stationary(sympy.Matrix.vstack(*(absorption(restart[j, :]) for j in range(restart.rows))))
    row, length, area = kappa @ restart, 0, 0
    for (start, stop), A, _ in regimes:
        for k in range(start, stop):
            counted = (row @ h)[0, 0]
            length, area, row = length + counted, area + k * counted, row @ A
    rest = inverse @ h
    length += (row @ rest)[0, 0]
    area += (row @ (thresholds[-1] * rest + inverse @ (transient[-1] @ rest)))[0, 0]
    return area / length, sum(kappa[0, j] * price for j, price in enumerate(prices)) / length


def in_sympy(system, thresholds, tuned):
    parts = matrices([server.service for server in system.servers])
    inverse = (sympy.eye(parts[0][-1].rows) - parts[0][-1]).inv()

    def stationary(embedded):
        (kappa,) = (embedded - sympy.eye(embedded.rows)).T.nullspace()
        return kappa.T / sum(kappa)

    costs = costs_in_one_pass if tuned else costs_row_by_row
    return costs(parts, [server.cost for server in system.servers], thresholds, inverse, stationary)


def in_numpy(system):
    """A function of the thresholds. What does not depend on them is done once."""
    transient, absorbing, restart, h = matrices([server.service for server in system.servers])

    def floats(matrix):
        return np.array(matrix, dtype=float)

    parts = list(map(floats, transient)), list(map(floats, absorbing)), floats(restart), floats(h)
    inverse = np.linalg.inv(np.eye(h.rows) - parts[0][-1])
    prices = [float(server.cost) for server in system.servers]

    def stationary(embedded):
        equations = (embedded - np.eye(len(embedded))).T
        equations[-1] = 1
        return np.linalg.solve(equations, np.eye(len(embedded))[-1])[None, :]

    return lambda thresholds: costs_in_one_pass(parts, prices, thresholds, inverse, stationary)


def slot_loop(slots):
    """The mean age and C_T of the paper's [M1, G, U](5, 10, 20)."""
    draws = random.Random(0)

    def geometric(p):
        return 1 + int(math.log(1 - draws.random()) / math.log(1 - p))

    age, left, service, ages, paid = 0, 0, 0, 0, 0
    for _ in range(slots):
        age = service if left == 1 else age + 1
        if left:
            left -= 1
        if not left and age >= 5:
            if age <= 10:
                service, price = geometric(0.01 if draws.random() < 0.5 else 0.05), 10
            elif age <= 20:
                service, price = geometric(1 / 30), 100
            else:
                service, price = draws.randint(12, 18), 500
            left = service
            paid += price
        ages += age
    return ages / slots, paid / slots
