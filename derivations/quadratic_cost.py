"""The cost n² for one geometric server with a threshold."""

import exactaoi as ea

derivation = ea.derive(ea.System([ea.Server(ea.Geometric("p"), cost="c")]), ea.Thresholds("tau"))
note = ea.to_document(derivation, age_cost="n**2")
headline = ea.to_latex(derivation.steps("n**2"), width=400)

if __name__ == "__main__":
    print(note, end="")
