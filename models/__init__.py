"""The trained models, read with importlib.resources."""
