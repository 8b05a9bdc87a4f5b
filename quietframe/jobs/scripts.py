"""The state machine: each transition is one Lua script, so no crash can leave it half made."""

from functools import cache
from importlib.resources import files

from . import keys
from .records import FORMAT_VERSION

_CONSTANTS = {
    **{name: value for name, value in vars(keys).items() if name.isupper()},
    "FORMAT_VERSION": FORMAT_VERSION,
}


@cache
def source(name: str) -> str:
    """The script ``lua/<name>.lua``, behind the key names and the shared functions."""
    folder = files(__package__) / "lua"
    constants = "".join(f"local {key} = {value!r}\n" for key, value in _CONSTANTS.items())
    return constants + "".join(
        (folder / f"{part}.lua").read_text(encoding="utf-8") for part in ("shared", name)
    )
