"""The paper's servers [M1, G], at any thresholds."""

import exactaoi as ea

derivation = ea.derive(ea.load_scenario("m1-g").system, ea.Thresholds("tau1", "tau2"))
note = ea.to_document(derivation)
headline = ea.to_latex(derivation.steps(), width=400)

if __name__ == "__main__":
    print(note, end="")
