"""One fixed camera over time: a held λ, and fusion with earlier frames."""
