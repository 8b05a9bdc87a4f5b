"""Damaged copies of a file, the same in every run."""

import random


def mutants(file, count, within=None):
    """Cut, overwritten, shortened or lengthened, mostly in the range ``within``."""
    rng = random.Random(len(file))
    for _ in range(count):
        data = bytearray(file)
        for _ in range(rng.randint(1, 3)):
            at = rng.choice(within or range(len(file)))
            new = rng.choice([bytes(4), b"\0\0\0\1", b"\xff" * 4, rng.randbytes(1), b""])
            data[at : at + rng.choice([len(new), len(new), 0, 3])] = new
        yield bytes(data[: rng.randrange(len(file))] if rng.random() < 0.2 else data)
