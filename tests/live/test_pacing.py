"""Staying live, on a clock that the test winds."""

import asyncio
import threading
from itertools import cycle
from types import SimpleNamespace

import av
import numpy as np
import pytest

from quietframe.errors import QuietframeError
from quietframe.live.address import parse_address
from quietframe.live.feed import Feed
from quietframe.live.metrics import describe
from quietframe.live.outputs.viewers import Viewer
from quietframe.live.pacer import Pacer
from quietframe.live.retry import Retry, wrong_password
from quietframe.live.settings import LiveSettings
from quietframe.live.shots import Backlog, Shot
from quietframe.live.sources import Connection
from quietframe.live.timeline import Timeline
from quietframe.options import Options
from tests.deploy.processes import until
from tests.live.rig import relay, web_camera
from tests.video.clips import noisy


class Clock:
    now = 0.0


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in ("shots", "pacer", "feed", "outputs.viewers"):
        monkeypatch.setattr(f"quietframe.live.{module}.time", clock)
    clock.monotonic = lambda: clock.now
    return clock


def taken(clock, arrivals, cost):
    """The number and the age of each frame that a cleaner of this cost gets."""
    backlog, coming, got = Backlog(), list(enumerate(arrivals)), []
    while coming or backlog:
        clock.now = clock.now if backlog else max(clock.now, coming[0][1])
        while coming and coming[0][1] <= clock.now:
            number, arrived = coming.pop(0)
            backlog.put(Shot(None, None, number, None, arrived))
        shot = backlog.take()
        got.append((shot.time, shot.age))
        clock.now += cost
    assert backlog.dropped + len(got) == len(arrivals)
    return np.array(got).T


def test_frames_that_come_in_bursts_are_all_kept(clock):
    numbers, _ = taken(clock, np.arange(250) // 5 * 0.2, cost=0.035)
    assert list(numbers) == list(range(250))


def test_a_cleaner_three_times_too_slow_gets_every_third_frame_and_no_older(clock):
    numbers, ages = taken(clock, np.arange(2500) / 25, cost=0.12)
    assert set(np.diff(numbers[10:-1])) == {3}
    assert ages.max() < 0.4


class Camera:
    """It sends so many frames a second, whose costs come round in turn."""

    def __init__(self, clock, costs, fps):
        self.clock, self.costs, self.fps, self.served = clock, cycle(costs), fps, []

    @property
    def ready(self):
        return len(self.served) < self.clock.now * self.fps + 1

    def clean_next(self):
        self.served.append(self.clock.now)
        self.clock.now += next(self.costs)


def pace(clock, cameras, seconds):
    Pacer(cameras, SimpleNamespace(is_set=lambda: clock.now > seconds)).work()


def test_cameras_get_equal_time_and_one_that_needs_less_gets_all_it_needs(clock):
    large, medium, small = (Camera(clock, [c], f) for c, f in ((0.2, 25), (0.05, 25), (0.01, 10)))
    pace(clock, [large, medium, small], 100)
    assert len(small.served) == pytest.approx(1000, abs=5)
    assert len(large.served) * 0.2 == pytest.approx(45, abs=1)
    assert len(medium.served) * 0.05 == pytest.approx(45, abs=1)


def test_a_camera_does_not_lose_its_turns_for_one_slow_frame(clock):
    cameras = [Camera(clock, np.roll([0.15] + [0.01] * 39, 5 * n), 25) for n in range(8)]
    pace(clock, cameras, 60)
    for camera in cameras:
        assert len(camera.served) == pytest.approx(60 / 8 / 0.0135, abs=3)
        assert np.diff(camera.served).max() < 0.15 + 8 * 0.01


def test_a_slow_viewer_skips_to_the_next_key_frame(clock):
    async def view():
        viewer = Viewer()
        for number in range(1, 45):
            clock.now = number / 10
            viewer.offer(bytes([number]), key=number % 20 == 0)
            await asyncio.sleep(0)
        return [(await viewer.read())[0] for _ in range(5)]

    assert asyncio.run(view()) == [40, 41, 42, 43, 44]


@pytest.mark.parametrize(
    ("own", "arrived", "expected"),
    [
        pytest.param([5, 5.1, 5.2, 5.3], [0, 3, 3, 3], [5, 5.1, 5.2, 5.3], id="a late burst"),
        pytest.param([0, 0.1, 900, 900.1], [0, 0.1, 0.2, 0.35], [0, 0.1, 0.2, 0.3], id="set on"),
        pytest.param([9, 9.1, 0, 0.1], [0, 0.1, 0.2, 0.35], [9, 9.1, 9.2, 9.3], id="set back"),
        pytest.param([1, 1, 1], [0, 0.1, 0.2], [1, 1.1, 1.2], id="stuck"),
        pytest.param([None] * 3, [7, 7.5, 7.5], [0, 0.5, 0.501], id="none"),
    ],
)
def test_a_cameras_clock_is_kept_unless_it_jumps(own, arrived, expected):
    assert list(map(Timeline().frame, own, arrived)) == pytest.approx(expected)


def test_sound_keeps_its_place_beside_the_picture_after_a_reboot():
    timeline = Timeline()
    timeline.frame(50, arrived=0)
    timeline.restart()
    assert timeline.frame(0, arrived=30) == 80
    assert timeline.sound(0.25, arrived=30.1) == 80.25
    assert timeline.sound(7000, arrived=30.5) == 80.5


def test_a_wrong_password_is_tried_fewer_than_five_times_in_half_an_hour():
    retry = Retry()
    tries = np.cumsum([0, *(retry.pause(wrong_password(), 0) for _ in range(20))])
    assert (tries[4:] - tries[:-4]).min() > 1800


def test_the_pause_grows_until_a_connection_lasts():
    retry, away = Retry(), QuietframeError("unreachable", "")
    pauses = [retry.pause(away, 0) for _ in range(30)]
    assert pauses[:5] == sorted(pauses[:5])
    assert pauses[0] < 1 < 5 < pauses[-1] < 10
    assert retry.pause(away, worked_seconds=60) < 1


@pytest.fixture
def feed():
    options, address = Options(method="temporal", fuse=True), parse_address("rtsp://127.0.0.1", "a")
    feed = Feed("a", address, options, LiveSettings(), lambda: None, threading.Event())
    feed.receiver.connection = Connection()
    return feed


def send(feed, clock, images):
    for image in images:
        frame = av.VideoFrame.from_ndarray(image, "rgb24")
        feed._queue(Shot(frame, feed.receiver.connection, 0, 10, clock.now))
    for _ in images:
        feed.clean_next()


def test_frames_are_hurried_only_while_others_wait_and_for_a_while_after(feed, clock):
    images, hurried = iter(noisy(63)), []
    for burst in [1] * 10 + [3] + [1] * 50:
        send(feed, clock, [next(images) for _ in range(burst)])
        hurried.append(feed.hurried)
    assert (hurried[9], hurried[10], feed.dropped) == (0, 3, 0)
    assert hurried[10] < hurried[-10] == hurried[-1]


def test_frames_are_hurried_when_others_were_dropped_though_none_waits(feed, clock):
    for image in noisy(3):
        feed.receiver.skipped += 20
        send(feed, clock, [image])
    assert feed.hurried == 3


def test_a_camera_whose_frames_all_come_too_late_is_dropping_and_not_away(feed, clock):
    send(feed, clock, list(noisy(1)))
    feed.finish()
    feed.deliver()
    clock.now = feed.receiver.heard = 60
    assert feed.current is None
    assert describe(feed, {}, overloaded=False)["status"] == "dropping"
    clock.now = 70
    assert describe(feed, {}, overloaded=False)["error"]["code"] == "stalled"


def test_a_relay_that_cannot_keep_up_says_so(tmp_path):
    slow = "--method", "chambolle", "--lambda", "20", "--iterations", "1000", "--no-fuse"
    with web_camera() as web, relay(tmp_path, f"http://{web.place}/fast", *slow) as live:
        until(lambda: live.camera("camera")["status"] == "dropping")
        assert live.camera("camera")["frames_dropped"] > 0
        assert "camera drops" in live.output
        assert live.http.get("/camera.jpg", headers={"Origin": "http://a.test"}).status_code == 403
