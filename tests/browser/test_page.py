"""The web page in a real browser. One module, so that it starts one browser."""

import io
import json
import re
import zipfile
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from skimage.data import gravel

from quietframe import Settings
from quietframe.verification import verify
from tests.browser.actions import (
    KEY,
    change,
    choose,
    decoded,
    denoise,
    download,
    encoded,
    finished,
    psnr,
    shown,
)
from tests.deploy.processes import ENDLESS, photo, until
from tests.video import clips

MARKUP = "<img src=x onerror=alert(1)>"
CLEAN, NOISY = photo()


def submitted(response):
    return response.request.method == "POST" and "/v1/jobs" in response.url


def test_the_sample_shows_its_result_and_every_run_on_a_phone(visit, service):
    page = visit(service, viewport={"width": 360, "height": 740})
    with page.expect_response(submitted) as accepted:
        page.get_by_role("button", name="Try a sample").press("Enter")
    finished(page, "sample.jpg")
    page.get_by_text("How it was made").press("Enter")
    expect(page.locator("#chart .winner")).to_be_visible()
    trace = service.get(accepted.value.headers["location"] + "/trace").json()
    pruned = [run for run in trace["runs"] if run["stop"] == "pruned"]
    assert page.locator("#chart .run").count() == len(trace["runs"]) > 1
    assert page.locator("#chart .pruned").count() == len(pruned)
    assert f"λ {trace['best']['lambda']:.3g}" in page.locator("#chart .winner").text_content()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.get_by_label("Brightness").bounding_box()["width"] > 40


def test_the_noise_and_the_gain_lead_and_the_settings_are_in_view(page):
    denoise(page, "gate.png", NOISY)
    summary = page.locator("#summary").inner_text()
    before, after = map(float, re.search(r"([\d.]+) → ([\d.]+)", summary).groups())
    assert before == pytest.approx(np.std(decoded(NOISY) - CLEAN), rel=0.25)
    assert int(re.match(r"(\d+)% less noise", summary)[1]) == pytest.approx(
        100 * (1 - after / before), abs=1.5
    )
    assert "λ" not in summary
    for part in ("#stage", "#summary", "#options"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    page.locator("#canvas").hover(position={"x": 300, "y": 200})
    reading = r"Pixel x (\d+), y (\d+) · Before: RGB (\d+) (\d+) (\d+) · After"
    x, y, *colour = map(int, re.match(reading, page.locator("#pixel").inner_text()).groups())
    assert colour == list(decoded(NOISY)[y, x])


def test_a_clean_texture_is_not_simply_called_noise(page):
    denoise(page, "gravel.png", encoded(gravel()[:128, :128], "PNG"))
    page.get_by_label("Fixed λ").fill("0")
    page.keyboard.press("Enter")
    expect(page.locator("#summary")).to_contain_text("Left aloneThe noise, or fine texture, is")


def test_brightness_changes_the_view_and_never_the_download(page):
    def level():
        return decoded(page.locator("#canvas").screenshot())[200:300, 300:400, :3].mean()

    denoise(page, "night.png", encoded((decoded(NOISY) // 6).astype(np.uint8), "PNG"))
    dark, saved = level(), download(page, "Download")
    for _ in range(8):
        page.get_by_label("Brightness").press("ArrowRight")
    assert level() == pytest.approx(4 * dark, rel=0.05)
    assert download(page, "Download") == saved


def test_brightness_clips_nothing_that_is_lit(page):
    denoise(page, "lit.png", encoded(np.tile(np.uint8([10, 150, 230]).repeat(32), (64, 1)), "PNG"))
    page.get_by_label("Brightness").press("End")
    view = decoded(page.locator("#canvas").screenshot())[..., 0]
    dark, letter, plate = view[len(view) // 3, np.array([2, 4, 8]) * view.shape[1] // 10]
    assert dark == pytest.approx(160, abs=2) and plate - letter > 20


def test_two_methods_stand_side_by_side_and_each_downloads(page):
    denoise(page, "gate.png", NOISY)
    rof = decoded(download(page, "Download")[1])
    change(page, "Compare with", "cnn")
    name, data = download(page, "Download CNN")
    assert name == "gate-clean-cnn.png" and (decoded(data) != rof).any()
    both = shown(page, None)
    np.testing.assert_array_equal(both[:, :128], rof)
    np.testing.assert_array_equal(both[:, -128:], decoded(data))
    page.get_by_label("Shown on the left").select_option(label="Before")
    page.get_by_label("Shown on the right").select_option(label="ROF")
    np.testing.assert_array_equal(shown(page, None)[:, :128], decoded(NOISY))
    np.testing.assert_array_equal(decoded(download(page, "Download ROF")[1]), rof)


def test_the_chosen_format_comes_with_its_trace_and_a_record_that_holds(page, tmp_path):
    denoise(page, "gate.png", NOISY)
    change(page, "Save as", "tiff")
    page.get_by_text("How it was made").click()
    files = dict(download(page, f"Download{what}") for what in ("", " trace", " record"))
    assert Image.open(io.BytesIO(files["gate-clean.tif"])).format == "TIFF"
    assert json.loads(files["gate-clean.tif.trace.json"])["runs"]
    for name, data in (files | {"gate.png": NOISY}).items():
        (tmp_path / name).write_bytes(data)
    checks = verify(tmp_path / "gate-clean.tif.record.json", Settings())
    assert [check.holds for check in checks] == [True] * 4


def test_a_result_outlives_a_wrong_file_a_reload_and_its_job(page, guarded):
    def holds():
        finished(page, "gate.png")
        np.testing.assert_array_equal(shown(page, "End"), decoded(NOISY))
        np.testing.assert_array_equal(shown(page, "Home"), decoded(saved[1]))
        assert download(page, "Download") == saved

    with page.expect_response(submitted) as accepted:
        denoise(page, "gate.png", NOISY)
    saved, job = download(page, "Download"), accepted.value.headers["location"]
    for name, data in {"notes.txt": b"Gate 4", "cut.png": NOISY[:2000]}.items():
        choose(page, {name: data})
        expect(page.get_by_role("alert")).to_contain_text(name)
        holds()
    page.reload()
    holds()
    guarded.delete(job).raise_for_status()
    page.reload()
    holds()
    page.get_by_role("button", name="Close").click()
    page.reload()
    expect(page.locator("#welcome")).to_be_visible()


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
    expect(page.locator("#divider")).to_have_attribute("aria-valuenow", "62")
    page.get_by_label("Fixed λ").fill("7")
    page.keyboard.press("Enter")
    page.get_by_text("How it was made").press("Enter")
    expect(page.locator("#choice")).to_contain_text("λ 7")
    expect(page.locator("#zoom")).to_have_text("3200%")
    page.get_by_label("Method").select_option("cnn")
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
    change(page, "Save as", "bmp")
    before, after = shown(page, "End"), shown(page, "Home")
    np.testing.assert_array_equal(after[..., 0], decoded(download(page, "Download")[1]))
    assert abs(before.mean() - after.mean()) < 1.5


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
    page.get_by_text("How it was made").click()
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


def test_a_row_has_a_thumbnail_and_opens_and_downloads_alone(page):
    other = encoded(decoded(NOISY)[:64].astype(np.uint8), "PNG")
    choose(page, {"a.png": NOISY, "b.png": other})
    expect(page.locator(".thumbnail img").last).to_have_js_property("naturalHeight", 64)
    name, data = download(page, "Download b.png")
    assert name == "b-clean.png"
    page.get_by_role("button", name="Open b.png").press("Enter")
    finished(page, "b.png")
    np.testing.assert_array_equal(shown(page, "End"), decoded(other))
    np.testing.assert_array_equal(shown(page, "Home"), decoded(data))

    page.go_back()
    page.reload()
    page.get_by_role("button", name="Open a.png").click()
    finished(page, "a.png")
    expect(page.locator("#summary")).to_contain_text("Only the result")
    np.testing.assert_array_equal(shown(page, None), decoded(download(page, "Download")[1]))
    page.go_back()
    assert download(page, "Download b.png")[1] == data


def test_a_zip_is_a_batch_without_a_key_too(visit, service):
    page, file = visit(service), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("night/a.png", NOISY)
        archive.writestr("notes.txt", "Gate 4")
    choose(page, {"export.zip": file.getvalue()})
    archive = zipfile.ZipFile(io.BytesIO(download(page, "Download archive")[1]))
    assert sorted(archive.namelist()) == ["night/a.png", "report.csv"]
    expect(page.locator(".batch")).to_contain_text("notes.txt")


def test_cameras_show_their_pictures_with_those_in_trouble_first(page, guarded):
    for name in (MARKUP, "north/gate #1", "yard"):
        guarded.post("/v1/denoise", params={"camera": name}, content=NOISY).raise_for_status()
    page.get_by_role("link", name="Cameras").click()
    expect(page.locator(".camera h2")).to_have_text([MARKUP, "north/gate #1", "yard"])
    expect(page.locator(".camera .badge")).to_have_text(["No baseline yet"] * 3)
    expect(page.locator(".camera .tag").first).to_contain_text(re.compile(r"\d:\d\d.* ago"))
    expect(page.locator("#queue")).to_contain_text("Workers1")
    picture = page.get_by_alt_text("picture from north/gate #1")
    expect(picture).to_have_js_property("naturalWidth", 128)
    guarded.post("/v1/denoise", params={"camera": "north/gate #1"}, content=photo(side=96)[1])
    expect(picture).to_have_js_property("naturalWidth", 96)

    listing = guarded.get("/v1/cameras").json()
    listing["items"][0] |= {"picture_at": None}
    listing["items"][1] |= {"degraded": True, "reason": "It is out of focus."}
    listing["items"][2] |= {"silent": True, "interval": 10, "baseline": 0.5}
    page.route("**/v1/cameras?*", lambda route: route.fulfill(json=listing))
    expect(page.locator(".camera .badge")).to_have_text(["Silent", "Degraded", "No baseline yet"])
    expect(page.locator(".camera .warning").first).to_contain_text("every 10 s")
    expect(page.locator(".camera img").last).to_be_hidden()


def open_clip(page, path, **coding):
    """A bright plate that crosses a noisy scene by 6 pixels a frame. Returns the clean frames."""
    scenes = np.stack([clips.SCENE // 2] * 8)
    for number, scene in enumerate(scenes):
        scene[32:56, 16 + 6 * number :][:, :40] = 120 + CLEAN[40:64, 50:90] // 2
    noisy = np.random.default_rng(0).normal(scenes, 12).clip(0, 255).round().astype(np.uint8)
    denoise(page, path.name, clips.make(path, noisy, **coding).read_bytes())
    return scenes


def go_to_frame(page, number):
    page.get_by_label("Frame of the clip").press("Home")
    for _ in range(number):
        page.keyboard.press("ArrowRight")
    expect(page.locator("#time")).to_have_text(f"0:00.{number}0")


def nearest(frame, scenes):
    return np.argmax([psnr(frame, scene) for scene in scenes])


@pytest.mark.parametrize(("name", "codec"), [("gate.mp4", "libx264"), ("gate.avi", "mpeg4")])
def test_a_clip_plays_before_and_after_on_the_same_frame(page, tmp_path, name, codec):
    scenes = open_clip(page, tmp_path / name, codec=codec)
    expect(page.get_by_label("Method")).to_have_value("temporal")
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator("#time")).to_have_text("0:00.70")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    go_to_frame(page, 5)
    until(lambda: nearest(shown(page, "End"), scenes) == nearest(shown(page, "Home"), scenes) == 5)
    assert psnr(shown(page, "Home"), scenes[5]) > psnr(shown(page, "End"), scenes[5]) + 1
    saved, data = download(page, "Download")
    (tmp_path / saved).write_bytes(data)
    assert (saved, len(clips.frames(tmp_path / saved))) == ("gate-clean.mp4", 8)


def test_a_box_on_a_paused_clip_gives_its_still_by_mouse_or_keyboard(page, tmp_path):
    def asks_for_still(request):
        return "/v1/still" in request.url and "region" in request.url

    def asked(request):
        query = parse_qs(urlsplit(request.value.url).query)
        return float(query["at"][0]), list(map(int, query["region"][0].split(",")))

    scenes = open_clip(page, tmp_path / "gate.mp4")
    go_to_frame(page, 3)
    view = page.locator("#canvas").bounding_box()
    scale = view["height"] / 96
    left = view["x"] + (view["width"] - 128 * scale) / 2
    page.mouse.move(left + 34 * scale, view["y"] + 32 * scale)
    page.mouse.down()
    page.mouse.move(left + 74 * scale, view["y"] + 56 * scale)
    page.mouse.up()
    with page.expect_request(asks_for_still) as request:
        page.get_by_role("button", name="Get the still").click()
    at, region = asked(request)
    assert 0.3 <= at < 0.4 and region == [34, 32, 40, 24]
    finished(page, "gate.mp4")
    page.reload()
    finished(page, "gate.mp4")
    name, data = download(page, "Download")
    still, plate = decoded(data), np.s_[32:56, 34:74]
    assert name == "gate-still.png"
    both = shown(page, None)
    np.testing.assert_array_equal(both[:, -128:], still)
    assert psnr(still[plate], scenes[3][plate]) > psnr(both[plate], scenes[3][plate]) + 3

    page.get_by_role("button", name="Back to the clip").press("Enter")
    page.get_by_role("button", name="Draw a box").press("Enter")
    expect(page.locator("#hint")).to_contain_text("42 × 32 at 43, 32")
    with page.expect_request(asks_for_still) as request:
        for key in ("1", "ArrowLeft", "Shift+ArrowDown", "Enter"):
            page.keyboard.press(key)
    assert asked(request)[1] == [35, 32, 42, 40]
    finished(page, "gate.mp4")
    page.get_by_role("button", name="Back to the clip").press("Enter")
    expect(page.locator("#hint")).to_contain_text("42 × 40 at 35, 32")


def test_the_still_is_of_the_frame_on_show_though_the_clock_starts_late(page, tmp_path):
    scenes = open_clip(page, tmp_path / "late.mkv", times=range(3000, 3800, 100))
    page.get_by_label("Frame of the clip").fill("4")
    on_show = until(lambda: nearest(shown(page, "End"), scenes))
    page.get_by_role("button", name="Get the still").click()
    finished(page, "late.mkv")
    name, data = download(page, "Download")
    assert (name, nearest(decoded(data), scenes)) == ("late-still.png", on_show)


def test_a_burst_in_an_uneven_clip_can_be_stepped_through(page, tmp_path):
    times = [0, 40, 80, 120, 160, 800, 1400, 2000]
    scenes = open_clip(page, tmp_path / "burst.mp4", times=times)
    for _ in range(6):
        page.get_by_label("Frame of the clip").press("Shift+ArrowRight")
    until(lambda: nearest(shown(page, "End"), scenes) == 2)
    page.get_by_role("button", name="Get the still").click()
    finished(page, "burst.mp4")
    assert nearest(decoded(download(page, "Download")[1]), scenes) == 2


def test_the_settings_follow_a_files_bytes_and_not_its_name(page, tmp_path):
    denoise(page, "REC_0001.dat", clips.make(tmp_path / "a.mp4").read_bytes())
    expect(page.get_by_label("Save clip as")).to_be_visible()
    denoise(page, "snapshot.mjpg", NOISY)
    expect(page.get_by_label("Save as")).to_be_visible()


def test_the_night_clip_is_served_with_the_page(page):
    with page.expect_response(submitted) as accepted:
        page.get_by_role("button", name="Try a night clip").click()
    assert accepted.value.json()["kind"] == "clip"
    finished(page, "incident.mp4")
    expect(page.locator(".verdict")).to_contain_text("less noise")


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
