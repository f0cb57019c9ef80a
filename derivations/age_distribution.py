"""The distribution of the age for one geometric server with a threshold."""

from page import page

import exactaoi as ea

derivation = ea.derive(ea.System([ea.Server(ea.Geometric("p"))]), ea.Thresholds("tau"))
pmf, violation = derivation.formula("pmf", "n"), derivation.formula("violation", "n")
headline = ea.to_latex(pmf, name="pmf", width=400)
note = page(
    "The Age Under One Geometric Server",
    r"A server with geometric service times is used from age $\tau$ on. The age is $n$ with the probability",
    ea.to_latex(pmf, name="pmf"),
    r"and it exceeds $n$ with the probability",
    ea.to_latex(violation, name="violation"),
)

if __name__ == "__main__":
    print(note, end="")
