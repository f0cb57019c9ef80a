"""One geometric server with a threshold."""

import exactaoi as ea

derivation = ea.derive(ea.System([ea.Server(ea.Geometric("p"), cost="c")]), ea.Thresholds("tau"))
note = ea.to_document(derivation)
headline = ea.to_latex(derivation.formula("mean_age"), name="C_A", width=400)

if __name__ == "__main__":
    print(note, end="")
