"""What the relay knows of each camera, for health checks and for Prometheus."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from .feed import Feed
from .outputs.viewers import Channel

_COUNTERS = {
    "frames_in": "Frames that the camera sent.",
    "frames_out": "Frames that were cleaned and offered to viewers.",
    "frames_dropped": "Frames that were left out to stay live.",
    "frames_hurried": "Frames that were cleaned with less care, to catch up.",
    "frames_damaged": "Frames that could not be decoded, or only in part.",
    "frames_coded": "Frames that were coded, over all kinds of stream.",
    "reconnections": "Tries to connect, after the first.",
}
_GAUGES = {
    "up": "1 while the camera has a current frame.",
    "viewers": "Open streams.",
    "delay_seconds": "The longest time from arrival to output, among the latest frames.",
    "quality_before": "The latest score of an uncleaned frame.",
    "quality_after": "The latest score of a cleaned frame.",
}


def describe(feed: Feed, channels: Mapping[str, Channel], overloaded: bool) -> dict[str, Any]:
    fault, receiver = None if feed.current else feed.absence, feed.receiver
    gauges = {f"quality_{stage}": feed.quality.get(stage) for stage in ("before", "after")}
    gauges["delay_seconds"] = round(max(feed.delays.copy(), default=0), 4)
    away = fault and fault.code != "dropping"
    return {
        "status": "away" if away else "dropping" if overloaded or fault else "ok",
        "error": fault and {"code": fault.code, "detail": fault.detail},
        "frames_in": receiver.frames,
        "frames_out": feed.frames_out,
        "frames_dropped": feed.dropped,
        "frames_hurried": feed.hurried,
        "frames_damaged": receiver.damaged,
        "frames_coded": sum(channel.coded for channel in channels.values()),
        "reconnections": receiver.reconnections,
        "viewers": sum(len(channel.viewers) for channel in channels.values()),
        **(dict.fromkeys(gauges) if fault else gauges),
    }


@dataclass(frozen=True)
class Snapshot(Collector):
    cameras: Mapping[str, Mapping[str, Any]]

    def collect(self) -> Iterator[Metric]:
        for kind, series in ((CounterMetricFamily, _COUNTERS), (GaugeMetricFamily, _GAUGES)):
            for name, meaning in series.items():
                family = kind(f"quietframe_live_{name}", meaning, labels=["camera"])
                for camera, known in self.cameras.items():
                    value = not known["error"] if name == "up" else known[name]
                    if value is not None:
                        family.add_metric([camera], value)
                yield family
