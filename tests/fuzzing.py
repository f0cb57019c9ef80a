"""Seeded mutations of valid input. Most stay close enough to it to get past the first checks."""

import random
import re
import warnings

from exactaoi.errors import ExactAoIError, ExactAoIWarning

SCRAPS = [
    *"()[]{}+-*/^=<>!,;:.&|%#_\\\"' \t\n01npe−τ²∞√\0",
    *[
        "**",
        "1e999",
        "1e-999",
        "9**9**9",
        "1,234",
        "-1",
        "oo",
        "nan",
        "0.5",
        "1/0",
        "99999999999999999999",
        "٣",
    ],
    *["\\frac", "\\sqrt", "min(", "log(", "exp(", "Geo(", "[]", "()", "{}", "true", " and ", " if ", "\\\\"],
]


def mutations(samples, count, seed=0):
    generator = random.Random(seed)
    split = [re.findall(r"\w+|.", sample, re.DOTALL) for sample in samples]
    for _ in range(count):
        pieces = list(generator.choice(split))
        for _ in range(generator.randint(1, 3)):
            place, donor = generator.randrange(len(pieces) + 1), generator.choice(split)
            start = generator.randrange(len(donor))
            new = generator.choice(
                [[], [generator.choice(SCRAPS)], donor[start : start + generator.randint(1, 5)]]
            )
            pieces[place : place + generator.choice([0, 1, 1, 3])] = new
        yield "".join(pieces)


def count_accepted(read, texts):
    """How many of the texts give a result. Any error but ours fails the test."""
    accepted = 0
    for text in texts:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", ExactAoIWarning)
                read(text)
            accepted += 1
        except ExactAoIError:
            pass
        except Exception as error:
            raise AssertionError(f"{text!r} raised {error!r}") from error
    return accepted
