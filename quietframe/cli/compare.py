"""``quietframe compare``."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

import click

from ..errors import QuietframeError
from ..folders.reading import read_file, read_stream
from ..folders.walking import gather
from ..folders.writing import Inputs, write_file
from ..metrics.names import MEASURES, WAVELETS, check_settings, chosen_measures
from ..settings import Settings
from .flags import as_usage
from .terminal import say

_IN_DECIBELS = ("psnr", "snr", "psbr", "d")


@click.command("compare")
@click.argument("reference")
@click.argument("test")
@click.option("--measures", multiple=True, metavar="LIST", help=f"Some of {', '.join(MEASURES)}.")
@click.option(
    "--filtered-reference", metavar="FILE", help="REFERENCE through TEST's filter: adds psbr and d."
)
@click.option("--data-range", type=float, metavar="NUMBER", help="The peak, in REFERENCE's units.")
@click.option(
    "--wavelet", type=click.Choice(WAVELETS), default="haar", show_default=True, help="For wnpssim."
)
@click.option("--maps", type=Path, metavar="FOLDER", help="Write SSIM and error maps as PNG files.")
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON.")
def command(
    reference: str,
    test: str,
    measures: tuple[str, ...],
    filtered_reference: str | None,
    data_range: float | None,
    wavelet: str,
    maps: Path | None,
    as_json: bool,
) -> None:
    """Measure how close TEST is to REFERENCE.

    One of the files may be - for standard input.
    """
    from ..metrics.comparison import compare_files

    names = {"reference": reference, "test image": test}
    if filtered_reference is not None:
        names["filtered reference"] = filtered_reference
    with as_usage():
        chosen = chosen_measures(measures or None, filtered_reference is not None)
        check_settings(data_range, wavelet)
    if list(names.values()).count("-") > 1:
        raise click.UsageError("A pipe carries one image: give - once.")

    settings = Settings.load()
    files = {role: _read(name, settings) for role, name in names.items()}
    result = compare_files(
        files["reference"],
        files["test image"],
        settings,
        measures=chosen,
        filtered_reference=files.get("filtered reference"),
        data_range=data_range,
        wavelet=wavelet,
    )
    if as_json:
        click.echo(json.dumps(result, allow_nan=False))
    else:
        for number, page in enumerate(result.get("pages", [result]), 1):
            click.echo(f"Page {number}\n" * ("pages" in result) + _table(page))
    if maps:
        inputs = Inputs(gather([Path(name) for name in names.values() if name != "-"])[0])
        _write_maps(files, settings, data_range, maps, inputs)


def _read(name: str, settings: Settings) -> bytes:
    try:
        if name == "-":
            return read_stream(sys.stdin.buffer, settings)
        return read_file(Path(name), settings)
    except QuietframeError as error:
        raise QuietframeError(error.code, f"{name}: {error.detail}") from None


def _table(values: Mapping[str, float | None]) -> str:
    lines = []
    for name, value in values.items():
        if value is None:
            text = "no finite value"
        else:
            text = f"{value:.2f} dB" if name in _IN_DECIBELS else f"{value:.5g}"
        lines.append(f"{name:<16}{text}")
    return "\n".join(lines)


def _write_maps(
    files: Mapping[str, bytes],
    settings: Settings,
    data_range: float | None,
    folder: Path,
    inputs: Inputs,
) -> None:
    from ..metrics.comparison import align_pages, read_together
    from ..metrics.maps import as_png, map_pictures

    pages = read_together(files, settings)
    for number, page in enumerate(pages, 1):
        for name, picture in map_pictures(*align_pages(page, data_range)[0][:2]):
            path = folder / (f"{name}.png" if len(pages) == 1 else f"{name}-{number}.png")
            inputs.guard(path)
            write_file(path, as_png(picture))
    say(f"The maps are in {folder}.")
