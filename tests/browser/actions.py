"""What a visitor does on the page, and what they see."""

import base64
import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect

KEY = "open-sesame"


def choose(page, files):
    """Pick files, given as bytes by name."""
    chosen = [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
    page.locator("#files").set_input_files(chosen)


def finished(page, name):
    expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#cancel")).to_be_hidden()
    assert page.locator("#status").inner_text() == "Done.", page.locator("#alert").inner_text()


def denoise(page, name, data):
    choose(page, {name: data})
    finished(page, name)


def change(page, label, value):
    """Pick another setting, and wait for its result."""
    page.get_by_label(label).select_option(value)
    finished(page, page.locator("#name").inner_text())


def download(page, button):
    """The saved file's name and bytes."""
    with page.expect_download() as started:
        page.get_by_role("button", name=button, exact=True).click()
    return started.value.suggested_filename, started.value.path().read_bytes()


def shown(page, divider_key):
    """The viewer's RGB pixels at actual size: `End` for before, `Home` for after."""
    page.locator("#canvas").press("1")
    if divider_key:
        page.locator("#divider").press(divider_key)
    address = page.evaluate(
        "new Promise(requestAnimationFrame).then(() => window.canvas.toDataURL())"
    )
    canvas = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    return np.asarray(canvas.crop(canvas.getbbox()).convert("RGB")).astype(int)


def encoded(pixels, format, **settings):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **settings)
    return file.getvalue()


def decoded(data):
    return np.asarray(Image.open(io.BytesIO(data))).astype(int)


def psnr(image, truth):
    return 10 * np.log10(255**2 / np.mean((image - truth.astype(float)) ** 2))
