"""Two geometric servers."""

import exactaoi as ea

system = ea.System([ea.Server(ea.Geometric("p"), cost="c1"), ea.Server(ea.Geometric("q"), cost="c2")])
derivation = ea.derive(system, ea.Thresholds("tau1", "tau2"))
note = ea.to_document(derivation)
headline = ea.to_latex(derivation.steps(), width=400)

if __name__ == "__main__":
    print(note, end="")
