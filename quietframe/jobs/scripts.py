"""The state machine: each transition is one Lua script, so no crash can leave it half made."""

from functools import cache
from importlib.resources import files

from . import keys
from .records import FORMAT_VERSION, RECORD_BYTES

_CONSTANTS = {
    **{name: value for name, value in vars(keys).items() if name.isupper()},
    "FORMAT_VERSION": FORMAT_VERSION,
    "RECORD_BYTES": RECORD_BYTES,
}
# A full Redis must still let jobs end, be cancelled and be erased. Admission has its own check.
_FLAGS = "#!lua flags=allow-oom\n"
_ABOUT_CAMERAS = ("census", "erase_camera", "finish", "recall", "reserve")


@cache
def source(name: str) -> str:
    """The script ``lua/<name>.lua``, behind the key names and the shared functions."""
    folder = files(__package__) / "lua"
    shared = ["budgets", "shared", *(["cameras"] if name in _ABOUT_CAMERAS else [])]
    constants = "".join(f"local {key} = {value!r}\n" for key, value in _CONSTANTS.items())
    parts = ((folder / f"{part}.lua").read_text("utf-8") for part in (*shared, name))
    return _FLAGS + constants + "".join(parts)
