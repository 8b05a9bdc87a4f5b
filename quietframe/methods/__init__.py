"""Each `method`: it joins a denoiser to the scorer that chooses its strength."""
