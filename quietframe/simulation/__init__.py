"""Noise models and a physical camera, for the lab, the benchmarks and training."""
