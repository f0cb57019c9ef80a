"""Files out: documents, code, JSON, CSV, PRISM and plots."""
