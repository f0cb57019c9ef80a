"""Moments by Stirling numbers, and the tail Λ, for a geometric server."""

from page import page

import exactaoi as ea

law = ea.Geometric("p")
tail = ea.derive(ea.System([ea.Server(law)]), ea.Thresholds("tau")).formula("tail")
headline = ea.to_latex(tail, name="Lambda", width=400)
note = page(
    "Moments and the Tail of the Mean Age",
    r"""A phase-type time $S$ with the law $(\boldsymbol{\alpha}, \mathbf{D})$ has the factorial moments
\[ \nu_i = i! \, \boldsymbol{\alpha} (\mathbf{I} - \mathbf{D})^{-i-1} \mathbf{D}^{i-1} \mathbf{d}, \]
and for $i \geq 1$ the ordinary moments
\[ \mu_i = \sum_{j=1}^{i} \genfrac{\{}{\}}{0pt}{}{i}{j} \nu_j, \]
with Stirling numbers of the second kind.
For a geometric time with the parameter $p$, the fourth of each is""",
    ea.to_latex(law.factorial_moment(4), name="nu4"),
    ea.to_latex(law.moment(4), name="mu4"),
    r"""If that server is used from age $\tau$ on, then the ages from $\tau$ on contribute
$\Lambda = \sum_{n \geq \tau} n \, p_\Delta(n)$ to the mean age:""",
    ea.to_latex(tail, name="Lambda"),
)

if __name__ == "__main__":
    print(note, end="")
