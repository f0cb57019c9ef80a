"""A short LaTeX file, for the results that are not the costs of a policy."""


def page(title: str, *passages: str) -> str:
    opening = [r"\documentclass{article}", r"\usepackage{amsmath,amssymb}", r"\begin{document}"]
    heading = rf"\title{{{title}}}\author{{}}\date{{}}\maketitle"
    return "\n".join([*opening, heading, *passages, r"\end{document}", ""])
