import numpy as np
import pytest

from quietframe.denoisers.temporal.planes import Noise, Yuv
from quietframe.denoisers.temporal.refresh import due

NOISE = Noise(10, 10, 0.1, 0.1)
SHAPE = 320, 480


def average(spread=0.0, seed=0):
    rng = np.random.default_rng(seed)
    luma, chroma = rng.normal(100, spread, SHAPE), rng.normal(128, spread, (2, 160, 240))
    return Yuv(luma.astype(np.float32), chroma.astype(np.float32))


def times_cleaned(averages, thrift=1):
    """For each pixel, after the first frame."""
    times, lag = np.zeros(SHAPE, int), due(averages[0], NOISE, None, thrift)[1]
    for each in averages[1:]:
        tiles, lag = due(each, NOISE, lag, thrift)
        for window in (window for windows in tiles for window in windows):
            times[window] += 1
    return times


def test_a_first_frame_is_cleaned_whole_and_an_unchanged_one_not_at_all():
    tiles, _ = due(average(), NOISE, None, 32)
    assert sum(np.ones(SHAPE)[window].size for own in tiles for window in own) == 320 * 480
    assert not times_cleaned([average()] * 50).any()


def test_the_faintest_change_is_shown_in_the_end():
    lighter = Yuv(average().luma + 1, average().chroma)
    assert (times_cleaned([average(), *[lighter] * 20]) == 1).all()


@pytest.mark.parametrize("thrift", [1, 32])
@pytest.mark.parametrize("plane", ["luma", "chroma"])
def test_a_small_light_is_cleaned_as_it_comes_and_as_it_goes(plane, thrift):
    averages = [average(1, seed) for seed in range(3)]
    averages[1].luma[100:102, 200:202] += 40 * (plane == "luma")
    averages[1].chroma[0, 50:52, 100:102] += 20 * (plane == "chroma")
    times = times_cleaned(averages, thrift)
    assert times[100, 200] == 2
    assert times.mean() < 0.01


@pytest.mark.parametrize("thrift", [1, 32])
def test_a_stroke_that_moves_within_its_cells_is_cleaned_each_time(thrift):
    averages = [average(1, seed) for seed in range(4)]
    for t, each in enumerate(averages):
        each.luma[100:106, 200 + t] += 25
    assert times_cleaned(averages, thrift)[100, 200] == 3


def test_thrift_puts_off_restless_noise_but_not_what_moves():
    averages = [average(6, seed) for seed in range(21)]
    for t, each in enumerate(averages):
        each.luma[96:128, 16 * t : 16 * t + 16] += 30
    usual, thrifty = (times_cleaned(averages, thrift) for thrift in (1, 32))
    assert usual.min() == 20
    assert 1 <= thrifty.min() <= thrifty.mean() < 4
    lag = None
    for t, each in enumerate(averages):
        tiles, lag = due(each, NOISE, lag, 32)
        windows = [window for own in tiles for window in own]
        assert any(y.start <= 100 < y.stop and x.start <= 16 * t < x.stop for y, x in windows)


@pytest.mark.parametrize(("plane", "levels"), [("luma", 2), ("chroma", 3)])
def test_thrift_does_not_put_off_a_change_of_light_far_under_the_noise(plane, levels):
    averages = [average(6, seed) for seed in range(2)]
    assert not times_cleaned(averages, 32).any()
    getattr(averages[1], plane)[:] += levels
    assert times_cleaned(averages, 32).all()
