"""Three geometric servers."""

import exactaoi as ea

system = ea.System(ea.Server(ea.Geometric(f"p{j}"), cost=f"c{j}") for j in (1, 2, 3))
derivation = ea.derive(system, ea.Thresholds("tau1", "tau2", "tau3"))
note = ea.to_document(derivation)
headline = ea.to_latex(derivation.steps(), width=400)

if __name__ == "__main__":
    print(note, end="")
