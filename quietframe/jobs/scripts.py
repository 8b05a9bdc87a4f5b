"""The state machine: each transition is one Lua script, so no crash can leave it half made."""

from functools import cache
from importlib.resources import files
from typing import Any

from . import keys
from .commands import PROBES
from .records import FORMAT_VERSION, RECORD_BYTES

STEP = 200
"""How many jobs one script works on. Redis serves nobody else meanwhile."""

_CONSTANTS = {
    **{name: value for name, value in vars(keys).items() if name.isupper()},
    "FORMAT_VERSION": FORMAT_VERSION,
    "RECORD_BYTES": RECORD_BYTES,
    "STEP": STEP,
}
# A full Redis must still let jobs end, be cancelled and be erased. Admission has its own check.
_FLAGS = "#!lua flags=allow-oom\n"
_ALWAYS = ("budgets", "tickets", "records")
_ABOUT_CAMERAS = ("census", "erase_camera", "finish", "recall", "reserve")
_USERS = {
    "batches": ("abandon_batch", "cancel", "erase", "seal_batch", "tidy", "walk"),
    "leases": ("hand_back", "heartbeat", "sweep"),
    "silence": (*_ABOUT_CAMERAS, "submit", "tidy"),
    "cameras": _ABOUT_CAMERAS,
}


@cache
def bare(name: str) -> str:
    """The file ``lua/<name>.lua``."""
    return (files(__package__) / "lua" / f"{name}.lua").read_text("utf-8")


@cache
def source(name: str) -> str:
    """A script, behind the key names and the parts of ``lua/shared/`` that it uses."""
    shared = [*_ALWAYS, *(part for part, users in _USERS.items() if name in users)]
    constants = "".join(f"local {key} = {value!r}\n" for key, value in _CONSTANTS.items())
    body = "".join(bare(f"shared/{part}") for part in shared) + bare(name)
    return _FLAGS + constants + _guard(body) + body


def _guard(body: str) -> str:
    """Stops a script at its start if it would be denied a command. One stands for RQ's keys."""
    needed = ",".join(
        "{" + ",".join(map(repr, command)) + "}"
        for name, prefix, command in PROBES
        if f"'{name.upper()}'" in body and name != "publish" and (prefix != "rq:" or name == "hset")
    )
    return f"local NEEDED = {{{needed}}}\n" + bare("shared/guard")


async def walk(redis: Any, batch: str) -> None:
    """Go on, a step at a time, with what a script began to do to all of a batch's jobs."""
    while await redis.eval(source("walk"), 0, batch):
        pass
