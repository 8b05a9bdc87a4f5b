"""Training the recurrent denoiser."""
