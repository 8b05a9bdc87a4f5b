"""The recurrent denoiser: a learned gate keeps a running average, and a U-Net cleans that."""
