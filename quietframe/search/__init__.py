"""The search for λ. It is given a solver and a scorer, and knows neither."""
