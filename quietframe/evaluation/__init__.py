"""Noise models, test protocols, reports and plots."""
