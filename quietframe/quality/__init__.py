"""Scoring without a reference, on ONNX Runtime."""
