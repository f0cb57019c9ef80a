"""Formulas from and to text and LaTeX: the only parser and printers of expressions."""
