"""Write the .tex file of each script, and the index: python derivations/regenerate.py"""

import runpy
from pathlib import Path

FOLDER = Path(__file__).parent
RESULTS = (
    *(
        "zero_wait",
        "any_law",
        "one_geometric",
        "deterministic",
        "uniform",
        "two_geometric",
        "three_geometric",
    ),
    *("paper_m1_g", "paper_g_u", "moments_and_tail", "age_distribution", "quadratic_cost"),
)
INTRODUCTION = """# Derivations

Closed forms that can be cited. Each script prints the LaTeX note beside it. The notation is that of
[the model](../docs/model.md), and C_A is the mean age unless a title says otherwise.
`python derivations/regenerate.py` writes the notes and this page.
"""


def catalogue() -> dict[str, str]:
    """The text of each generated file, by its name."""
    files, index = {}, [INTRODUCTION]
    for name in RESULTS:
        script = runpy.run_path(str(FOLDER / f"{name}.py"))
        files[f"{name}.tex"] = script["note"]
        formula = script["headline"].replace("align*", "aligned")
        links = f"[Script]({name}.py), [note]({name}.tex)"
        index.append(f"## {script['__doc__'].rstrip('.')}\n\n{links}\n\n```math\n{formula}\n```\n")
    return files | {"README.md": "\n".join(index)}


if __name__ == "__main__":
    for file, text in catalogue().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
