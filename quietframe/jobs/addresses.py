"""The address of a Redis that Sentinels watch. redis-py reads every other kind itself."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote, urlsplit

from redis.connection import parse_url

_SENTINEL_PORT = 26379
_FORM = "write redis+sentinel://[USER:PASSWORD@]HOST[:PORT][,HOST[:PORT]...]/NAME[/DB]"


@dataclass(frozen=True, repr=False)
class Watched:
    """Whom to ask for the primary, and redis-py's options for it and for them."""

    sentinels: list[tuple[str, int]]
    name: str
    options: dict[str, Any]
    sentinel_options: dict[str, Any]
    tls: bool


def parse(url: str) -> Watched | dict[str, Any]:
    """A plain address gives redis-py's options. A ``ValueError`` never repeats the password."""
    scheme, _, rest = url.partition("://")
    if scheme not in ("redis+sentinel", "rediss+sentinel"):
        return dict(parse_url(url))  # type: ignore[no-untyped-call]
    rest, _, query = rest.partition("?")
    authority, _, path = rest.partition("/")
    login, _, hosts = authority.rpartition("@")
    name, _, database = path.partition("/")
    try:
        places = [urlsplit(f"//{host}") for host in hosts.split(",")]
        sentinels = [(place.hostname or "", place.port or _SENTINEL_PORT) for place in places]
        options = parse_url(f"redis://{login}@/{int(database or 0)}?{query}")  # type: ignore[no-untyped-call]
    except ValueError:
        raise ValueError(_FORM) from None
    if not name or not all(host for host, _ in sentinels):
        raise ValueError(_FORM)
    tls = scheme.startswith("rediss")
    theirs = {key: value for key, value in options.items() if key.startswith("ssl_")}
    theirs |= {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    return Watched(sentinels, unquote(name), options, theirs | {"ssl": tls}, tls)
