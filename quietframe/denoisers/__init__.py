"""Denoisers: arrays in, arrays out."""
