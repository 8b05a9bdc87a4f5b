"""The web page in a real browser. One module, so that it starts one browser."""

import io
import re
import zipfile

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.actions import KEY, choose, decoded, denoise, download, encoded, finished, shown
from tests.deploy.processes import ENDLESS, photo, until

MARKUP = "<img src=x onerror=alert(1)>"
CLEAN, NOISY = photo()


def submitted(response):
    return response.request.method == "POST" and "/v1/jobs" in response.url


def test_the_sample_shows_its_result_and_every_run_on_a_phone(visit, service):
    page = visit(service, viewport={"width": 360, "height": 740})
    with page.expect_response(submitted) as accepted:
        page.get_by_role("button", name="Try a sample").press("Enter")
    finished(page, "sample.jpg")
    trace = service.get(accepted.value.headers["location"] + "/trace").json()
    pruned = [run for run in trace["runs"] if run["stop"] == "pruned"]
    assert page.locator("#chart .run").count() == len(trace["runs"]) > 1
    assert page.locator("#chart .pruned").count() == len(pruned)
    assert f"λ {trace['best']['lambda']:.3g}" in page.locator("#chart .winner").text_content()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_before_after_and_removed_are_the_files_own_pixels(page):
    denoise(page, "gate.png", NOISY)
    name, data = download(page, "Download")
    before, after = decoded(NOISY), decoded(data)
    assert name == "gate-clean.png"
    assert np.std(after - CLEAN) < 0.6 * np.std(before - CLEAN)
    np.testing.assert_array_equal(shown(page, "End"), before)
    np.testing.assert_array_equal(shown(page, "Home"), after)
    page.get_by_role("radio", name="Compare").press("ArrowRight")
    np.testing.assert_array_equal(shown(page, None), (128 + 4 * (before - after)).clip(0, 255))


def test_the_keyboard_moves_the_divider_zooms_and_changes_the_settings(page):
    denoise(page, "gate.png", NOISY)
    page.locator("#canvas").focus()
    for key in ("1", "+", "+", "+", "+", "+", "Tab", "ArrowRight", "PageUp"):
        page.keyboard.press(key)
    expect(page.locator("#zoom")).to_have_text("3200%")
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "62")
    page.get_by_label("Fixed λ").fill("7")
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_have_text("λ 7")
    expect(page.locator("#zoom")).to_have_text("3200%")
    page.get_by_label("Method").select_option("cnn")
    page.get_by_role("button", name="Run again").press("Enter")
    expect(page.locator(".verdict")).to_contain_text("CNN")
    expect(page.locator("#chart .winner")).to_contain_text("CNN")


def test_a_dim_16_bit_tiff_is_previewed_on_one_scale_and_saved_in_full(page):
    deep = (decoded(NOISY)[..., 1] * 2 + 8000).astype(np.uint16)
    denoise(page, "thermal.tif", encoded(deep, "TIFF"))
    before, after = shown(page, "End")[..., 0], shown(page, "Home")[..., 0]
    assert np.ptp(before) > 200
    assert np.corrcoef(before.ravel(), deep.ravel())[0, 1] > 0.99
    name, data = download(page, "Download")
    assert name == "thermal-clean.tif"
    scale = np.polyfit(deep.ravel(), before.ravel(), 1)
    assert np.abs(np.polyval(scale, decoded(data)) - after).mean() < 1.5


@pytest.mark.parametrize("format", ["JPEG", "WEBP"])
def test_a_rotated_photo_is_upright_on_both_sides(page, format):
    upright = decoded(NOISY)[:, :96].astype(np.uint8)
    exif = Image.Exif()
    exif[0x0112] = 6  # Turn it clockwise to view.
    denoise(page, "turned", encoded(np.rot90(upright), format, exif=exif, quality=95))
    for side in ("End", "Home"):
        assert np.abs(shown(page, side) - CLEAN[:, :96]).mean() < 20


def test_transparent_areas_show_a_grey_chequer(page):
    pixels = np.dstack([decoded(NOISY), np.full((128, 128), 255)]).astype(np.uint8)
    pixels[:32, :, 3] = 0
    denoise(page, "cutout.png", encoded(pixels, "PNG"))
    assert len(np.unique(shown(page, "Home")[:32])) == 2


def test_a_pasted_black_frame_is_left_alone_with_no_score(page):
    page.evaluate(
        """(bytes) => {
            const clipboardData = new DataTransfer();
            clipboardData.items.add(new File([new Uint8Array(bytes)], "image.png"));
            dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
        }""",
        list(encoded(np.zeros((32, 32), np.uint8), "PNG")),
    )
    finished(page, "image.png")
    expect(page.locator(".verdict")).to_have_text("Left alone")
    assert not re.search("null|NaN|undefined", page.locator("main").inner_text())


def test_the_trace_draws_live_and_a_second_file_replaces_the_job(page, guarded):
    endless = str(guarded.base_url.join(f"/v1/jobs?{ENDLESS}"))
    page.route("**/v1/jobs*", lambda route: route.continue_(url=endless))
    with page.expect_response(submitted) as accepted:
        choose(page, {"first.png": photo(side=96)[1]})
    expect(page.locator("#chart .run").first).to_be_visible()
    expect(page.locator("#status")).to_have_text("Trying strengths…")
    page.unroute_all()
    denoise(page, "second.png", NOISY)
    assert shown(page, "End").shape == CLEAN.shape
    until(lambda: guarded.get(accepted.value.headers["location"]).status_code == 404)


def test_a_job_survives_a_lost_connection(page):
    page.route("**/events", lambda route: route.abort())
    choose(page, {"gate.png": NOISY})
    expect(page.locator("#status")).to_contain_text("connection was lost")
    page.unroute("**/events")
    finished(page, "gate.png")


def test_a_bad_file_shows_the_reason_and_its_name_as_text(page, guarded):
    too_large = encoded(np.zeros((1200, 1200), np.uint8), "PNG")
    files = {413: too_large, 415: b"<?xml version='1.0'?><a/>", 422: NOISY[:2000]}
    for status, data in files.items():
        problem = guarded.post("/v1/denoise", content=data).json()
        assert problem["status"] == status
        choose(page, {f"{MARKUP}.png": data})
        expect(page.get_by_role("alert")).to_contain_text(f"{MARKUP}.png: {problem['detail']}")


@pytest.mark.parametrize("status", [429, 503])
def test_a_refusal_that_may_pass_can_be_tried_again(page, status):
    refusal = {"status": status, "json": {"detail": "No room."}, "headers": {"Retry-After": "7"}}
    page.route("**/v1/jobs*", lambda route: route.fulfill(**refusal))
    choose(page, {"gate.png": NOISY})
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"No room\..*7 s"))
    page.unroute_all()
    page.get_by_role("button", name="Try again").click()
    finished(page, "gate.png")


def test_a_key_is_asked_for_until_it_is_right_and_outlives_a_reload(visit, guarded):
    page = visit(guarded)
    page.get_by_role("button", name="Not now").click()
    expect(page.locator("#pulse")).to_have_text("Key needed")
    choose(page, {"gate.png": NOISY})
    page.get_by_label("API key", exact=True).fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("not known")
    page.get_by_label("API key", exact=True).fill(KEY)
    page.keyboard.press("Enter")
    finished(page, "gate.png")
    page.reload()
    expect(page.locator("#pulse")).to_have_text("Ready")


def test_a_batch_lists_its_files_and_gives_its_archive_after_a_reload(page):
    choose(page, {"a.png": NOISY, f"{MARKUP}.png": b"not a picture"})
    expect(page.get_by_text("Finished: 1 done, 1 failed.")).to_be_visible()
    page.reload()
    expect(page.get_by_role("row").last).to_contain_text(f"{MARKUP}.png")
    archive = zipfile.ZipFile(io.BytesIO(download(page, "Download archive")[1]))
    assert sorted(archive.namelist()) == ["a.png", "report.csv"]


def test_a_zip_is_a_batch_without_a_key_too(visit, service):
    page, file = visit(service), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("night/a.png", NOISY)
        archive.writestr("notes.txt", "Gate 4")
    choose(page, {"export.zip": file.getvalue()})
    archive = zipfile.ZipFile(io.BytesIO(download(page, "Download archive")[1]))
    assert sorted(archive.namelist()) == ["night/a.png", "report.csv"]
    expect(page.locator(".batch")).to_contain_text("notes.txt")


def test_cameras_are_listed_with_their_names_as_text(page, guarded):
    guarded.post("/v1/denoise", params={"camera": MARKUP}, content=NOISY).raise_for_status()
    page.get_by_role("link", name="Cameras").click()
    expect(page.locator(".camera h2")).to_have_text(MARKUP)
    expect(page.locator(".camera .badge")).to_have_text("No baseline yet")
    expect(page.locator("#queue")).to_contain_text("Workers1")

    listing = guarded.get("/v1/cameras").json()
    listing["items"][0] |= {"silent": True, "interval": 10, "baseline": 0.5}
    page.route("**/v1/cameras?*", lambda route: route.fulfill(json=listing))
    page.reload()
    expect(page.locator(".camera .badge")).to_have_text("Silent")
    expect(page.locator(".camera .warning")).to_contain_text("every 10 s")


def test_the_theme_follows_the_system_until_it_is_chosen(visit, service):
    def brightness():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(re.search(r"\d+", colour)[0])

    page = visit(service, color_scheme="dark")
    assert brightness() < 50
    page.get_by_role("button", name="Dark theme").click()
    page.reload()
    assert brightness() > 200


def test_the_api_reference_draws_without_another_host(visit, guarded):
    page = visit(guarded, "/docs")
    expect(page.locator('[data-path="/v1/denoise"]')).to_be_visible()


def test_the_page_has_a_strict_policy_and_is_no_part_of_the_api(service):
    response = service.get("/")
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "*" not in policy
    assert service.get("/", headers={"If-None-Match": response.headers["etag"]}).status_code == 304
    assert service.get("/assets/missing.js").json()["code"] == "not_found"
    assert not {"/", "/assets/{name}"} & set(service.get("/openapi.json").json()["paths"])
