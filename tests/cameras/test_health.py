import cv2
import numpy as np
import pytest
from skimage.data import astronaut

from quietframe.cameras.health import Health, Trend

SCENE = astronaut()[:192, 100:356]


def flags(scenes, sigma=3):
    health, rng, found = Health(), np.random.default_rng(0), []
    for at, scene in enumerate(scenes):
        frame = (scene + rng.normal(0, sigma, scene.shape)).clip(0, 255).astype(np.uint8)
        health.observe(frame, 0.6, at)
        found.append(health.condition().reason)
    return found


def covered():
    frame = np.full_like(SCENE, 12)
    return cv2.putText(frame, "08:15:02", (4, 12), cv2.FONT_HERSHEY_PLAIN, 0.8, (255, 255, 255))


@pytest.mark.parametrize("sigma", [0, 3, 10])
@pytest.mark.parametrize(
    ("fault", "word"), [(cv2.GaussianBlur(SCENE, (0, 0), 3), "focus"), (covered(), "black")]
)
def test_a_lasting_fault_is_named_and_the_flag_goes_with_it(fault, word, sigma):
    found = flags([SCENE] * 10 + [fault] * 15 + [SCENE] * 15, sigma)
    assert not any(found[:14]) and word in found[24] and found[-1] is None


def test_odd_frames_and_a_change_of_exposure_raise_no_flag():
    assert not any(flags([SCENE] * 8 + [covered(), SCENE] * 6 + [SCENE * 0.7] * 12))


def test_nights_become_usual_and_a_fault_after_them_is_still_seen():
    trend, flagged = Trend(), []
    for step in range(6 * 24 * 8):
        day, hour = divmod(step / 6, 24)
        trend.add(0.4 if day == 7 else 0.55 if hour >= 14 else 0.7, step * 600, 0.05)
        flagged.append(trend.low)
    days = np.reshape(flagged, (8, -1))
    assert not days[3:7].any() and days[7, 5:].all()
    assert len(trend.past) == 7 * 24


@pytest.mark.parametrize("hour", [9, 23])
def test_a_new_scorer_raises_no_flag_and_a_later_fault_is_still_seen(hour):
    # As 0.1.0 stored it: a week's readings from a model that took night noise for picture.
    stored = {"latest": [0.7] * 5, "past": [0.7] * 168, "sampled_at": 0}
    health, flagged = Health.model_validate({"quality": stored, "frames": 9999}), []
    for step in range(3 * 24 * 3):
        night = (hour + step / 3) % 24 >= 15
        quality = 0.3 if step >= 3 * 60 else 0.42 if night else 0.62
        health.observe(SCENE[::4, ::4], quality, 3600 + step * 1200, "quality@new")
        flagged.append(health.condition().degraded)
    assert not any(flagged[: 3 * 60]) and all(flagged[3 * 62 : 3 * 66])
