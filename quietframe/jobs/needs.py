"""What a Redis has to offer, and what it lacks."""

import json
import re
from contextlib import suppress
from typing import Any

from redis import Redis, RedisError, ResponseError

from ..errors import QuietframeError
from . import keys, scripts
from .commands import PREFIXES, PROBES
from .connections import connect

_SURVEY = (scripts.bare("survey"), 0, *(json.dumps(command) for *_, command in PROBES))
_NO_CLUSTER = "Redis is in cluster mode, which is not supported. Use one primary for each cell."


def check(redis: Redis) -> dict[str, str]:
    """How this Redis could lose jobs, by code. Raises ``redis_unsuitable`` if it cannot serve."""
    try:
        return _judge(redis.execute_command("EVAL", *_SURVEY))  # type: ignore[no-untyped-call]
    except ResponseError as error:
        raise _explain(error) from None


async def check_async(redis: Any) -> dict[str, str]:
    """As ``check``."""
    try:
        return _judge(await redis.eval(*_SURVEY))
    except ResponseError as error:
        raise _explain(error) from None


def check_at_start(url: str) -> None:
    """Refuse a Redis that cannot serve. One that is away is waited for, and checked then."""
    with suppress(RedisError), connect(url) as redis:
        check(redis)


def _explain(error: ResponseError) -> Exception:
    if "cluster mode" in str(error):
        return _unsuitable(_NO_CLUSTER)
    if error.status_code == "NOPERM":
        return _unsuitable(f"Redis's user lacks a permission: {error}.")
    if str(error).startswith("unknown command"):
        return _unsuitable("This server runs no scripts. For a Sentinel, use redis+sentinel://.")
    return error


def _judge(answer: list[Any]) -> dict[str, str]:
    info = dict(re.findall(r"^(\w+):(.*?)\r?$", answer[0].decode(errors="replace"), re.MULTILINE))
    if int(info.get("redis_version", "7").partition(".")[0]) < 7:
        raise _unsuitable(f"Redis is version {info['redis_version']}. Use 7 or later, or Valkey.")
    if info.get("cluster_enabled") == "1":
        raise _unsuitable(_NO_CLUSTER)
    if missing := _missing_rules(answer[1:]):
        raise _unsuitable(f"Redis's user lacks permissions. Add to its ACL: {' '.join(missing)}")
    risks, policy = {}, info.get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        risks["redis_evicts"] = (
            f"Redis's maxmemory-policy is {policy}, so it deletes accepted jobs or their results "
            "when it is full. Set it to noeviction."
        )
    if info.get("aof_enabled") == "0":
        risks["redis_not_durable"] = (
            "Redis keeps no append-only file, so a crash loses accepted jobs. Set appendonly yes."
        )
    return risks


def _missing_rules(allowed: list[int]) -> list[str]:
    verdicts = [(name, prefix, ok) for (name, prefix, _), ok in zip(PROBES, allowed, strict=True)]
    closed = [p for p in PREFIXES if not any(ok for _, prefix, ok in verdicts if prefix == p)]
    denied = {name for name, prefix, ok in verdicts if not ok and prefix not in closed}
    # Redis does not say whether it was the command or the channel.
    channels = [f"&{keys.CHANGED}"] * ({"publish", "subscribe"} <= denied)
    return [*(f"~{prefix}*" for prefix in closed), *channels, *(f"+{n}" for n in sorted(denied))]


def _unsuitable(detail: str) -> QuietframeError:
    return QuietframeError("redis_unsuitable", detail)
