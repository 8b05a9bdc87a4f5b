"""Photos that ship inside scikit-image, none of which the models were trained on."""

import numpy as np
from skimage import data


def grey():
    return data.camera()[64:320, 128:384].copy()


def colour():
    return data.astronaut()[32:288, 96:352].copy()


def noisy(clean, sigma, seed=0):
    noise = np.random.default_rng(seed).normal(0, sigma, clean.shape)
    return np.rint(clean + noise).clip(0, 255).astype(np.uint8)


def psnr(truth, image):
    error = np.mean((np.asarray(truth, float) - np.asarray(image, float)) ** 2)
    return 10 * np.log10(255**2 / max(error, 1e-10))


def with_impulses(clean, share, seed=1):
    pixels, draw = clean.copy(), np.random.default_rng(seed).random(clean.shape)
    pixels[draw < share / 2], pixels[draw > 1 - share / 2] = 0, np.iinfo(clean.dtype).max
    return pixels
