"""What denoisers and scorers both stand on: threads, compiled kernels and ONNX models."""
