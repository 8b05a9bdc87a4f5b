"""``make bench``: run the benchmarks, print their tables and save them in benchmarks/results/."""

import argparse
import os
from importlib import import_module
from pathlib import Path

SECTIONS = [
    "night",
    "texture",
    "quality",
    "cameras",
    "clips",
    "search",
    "scorer",
    "solver",
    "speed",
    "start",
    "scale",
    "overhead",
    "workers",
    "soak",
    "perceptual",
    "methods",
    "stream",
    "temporal",
    "realtime",
    "live",
    "motion",
    "still",
    "detection",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds eval/ and video/")
    parser.add_argument("only", nargs="*", help=f"any of: {', '.join(SECTIONS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - set(SECTIONS):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    if not (arguments.data / "eval").is_dir():
        parser.error(f"{arguments.data} has no eval/ folder; docs/benchmarks.md gives the layout")

    # Peers get their threads from each benchmark, never from BLAS behind its back.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    results: Path = import_module("benchmarks.report").RESULTS
    results.mkdir(exist_ok=True)
    for section in arguments.only or SECTIONS:
        text = "\n\n".join(import_module(f"benchmarks.{section}").run(arguments.data))
        (results / f"{section}.md").write_text(text + "\n")
        print(f"## {section}\n\n{text}\n", flush=True)


if __name__ == "__main__":
    main()
