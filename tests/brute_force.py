"""Every threshold policy of a small system, analysed one by one in exact arithmetic."""

from itertools import combinations, permutations
from typing import NamedTuple

import exactaoi as ea


class Analysed(NamedTuple):
    age_cost: object
    transmission_cost: object
    count: int
    thresholds: tuple
    servers: tuple


def all_thresholds(count, largest):
    for first in range(1, largest + 1):
        for later in combinations(range(first, largest + 1), count - 1):
            yield first, *later


def threshold_policies(system, largest, *, age_cost="n", initial_age=1, any_order=False):
    for count in range(1, len(system.servers) + 1):
        for servers in (permutations if any_order else combinations)(system.names, count):
            for thresholds in all_thresholds(count, largest):
                result = ea.analyze(
                    system, ea.Thresholds(*thresholds, servers=servers), initial_age=initial_age
                )
                yield Analysed(
                    result.age_cost(age_cost), result.transmission_cost, count, thresholds, servers
                )
