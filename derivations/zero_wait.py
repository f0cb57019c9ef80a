"""Zero wait, with any service law."""

import exactaoi as ea

derivation = ea.derive(ea.System([ea.Server(ea.General("S"), cost="c")]), ea.Thresholds(1))
note = ea.to_document(derivation)
headline = ea.to_latex(derivation, width=400)

if __name__ == "__main__":
    print(note, end="")
