"""Cameras' names and addresses. An address may hold a password anywhere, so none is ever shown."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote

from ..errors import Misuse

_HOST = r"(?:[\w.-]+|\[[0-9a-f:.]+\])(?::(?P<port>\d{1,5}))?"
# The login is as short as it can be, so an @ in the path never changes the host.
_ADDRESS = re.compile(
    rf"(?P<scheme>rtsps?|https?)://(?:(?P<login>.*?)@)??(?P<place>{_HOST}(?:/[!-~]*)?)",
    re.IGNORECASE | re.ASCII,
)
# A / in a password can make its beginning look like a host, which would then be looked up.
_HALF_A_PASSWORD = re.compile(r"[\w-]+(?::\d+)?/[^?]*@[\w.:\[\]-]+(?:/.*)?")
_NAMED = re.compile(r"([A-Za-z0-9][\w-]{0,63})=(.*)", re.ASCII | re.DOTALL)
# FFmpeg cuts a longer one short, and would then send a wrong password.
_LONGEST_RTSP_LOGIN = 127


@dataclass(frozen=True, repr=False)
class Address:
    scheme: str
    place: str
    """The host, port and path."""
    login: tuple[str, str] | None

    @property
    def is_rtsp(self) -> bool:
        return self.scheme.startswith("rtsp")

    def without_login(self) -> str:
        return f"{self.scheme}://{self.place}"

    def for_ffmpeg(self) -> str:
        return f"{self.scheme}://{_escaped(self.login)}{'@' * bool(self.login)}{self.place}"


def parse_address(text: str, whose: str) -> Address:
    """A password may be written as it is, or with %-escapes."""
    found = _ADDRESS.fullmatch(text)
    if not found or int(found["port"] or 0) > 65535:
        raise Misuse(
            f"{whose} is not an address such as rtsp://USER:PASSWORD@HOST/PATH or http://HOST/PATH."
        )
    if _HALF_A_PASSWORD.fullmatch(found["place"]):
        raise Misuse(f"{whose} has two possible hosts. Write a / in a password as %2F.")
    user, _, password = (found["login"] or "").partition(":")
    login = (unquote(user), unquote(password)) if found["login"] else None
    address = Address(found["scheme"].lower(), found["place"], login)
    if address.is_rtsp and len(_escaped(login)) > _LONGEST_RTSP_LOGIN:
        raise Misuse(f"{whose} has a user and password of over {_LONGEST_RTSP_LOGIN} characters.")
    return address


def parse_cameras(entries: Sequence[str]) -> dict[str, Address]:
    """Each is ``NAME=ADDRESS``. One that is alone needs no name, and is then ``camera``."""
    cameras: dict[str, Address] = {}
    for position, entry in enumerate(entries, 1):
        named = _NAMED.fullmatch(entry)
        if not named and (len(entries) > 1 or "=" in entry.partition("://")[0]):
            raise Misuse(
                f"Camera {position} is not NAME=ADDRESS, with a name of up to 64 letters, digits, "
                "- and _."
            )
        name, text = named.groups() if named else ("camera", entry)
        if name in cameras:
            raise Misuse(f"Two cameras are named {name}.")
        cameras[name] = parse_address(text, f"Camera {position}")
    return cameras


def _escaped(login: tuple[str, str] | None) -> str:
    return ":".join(quote(part, safe="", errors="surrogateescape") for part in login or ())
