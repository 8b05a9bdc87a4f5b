"""Who a request comes from, and whether it may come at all."""

import hashlib
import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from ..errors import QuietframeError
from .settings import ListenSettings


class Access:
    """The API keys, held only as digests."""

    def __init__(self, settings: ListenSettings) -> None:
        self._settings = settings
        self._owners = _owners(settings.api_keys.get_secret_value()) if settings.api_keys else {}

    def owner(self, headers: Headers) -> str:
        """Whose records the request may see. Without keys, everyone is one owner."""
        if not self._owners:
            self._refuse_other_sites(headers)
            return ""
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise QuietframeError("unauthorized", "Send an API key as `Authorization: Bearer KEY`.")
        sent = _digest(key.strip())
        # Equal lengths, and no early exit: the time says nothing about any key.
        found = [owner for known, owner in self._owners.items() if hmac.compare_digest(known, sent)]
        if not found:
            raise QuietframeError("unauthorized", "This API key is not known.")
        return found[0]

    def _refuse_other_sites(self, headers: Headers) -> None:
        """A page from any site can make its visitor's browser call a loopback address."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        embedded = (
            headers.get("sec-fetch-site") in ("cross-site", "same-site")
            and headers.get("sec-fetch-dest") != "document"
        )
        if embedded:
            raise _from_elsewhere()
        if origin is not None:
            self._refuse_other_origin(origin.lower().partition("://")[2], host, headers)
        # A site can also point its own name at this address, and so pass for the same origin.
        if (origin or not self._settings.allow_anonymous) and not self._is_own(host):
            raise QuietframeError(
                "forbidden_origin",
                "A service without API keys answers to its address, to localhost, and to the "
                "names in QUIETFRAME_ALLOWED_HOSTS.",
            )

    def _refuse_other_origin(self, origin: str, host: str, headers: Headers) -> None:
        if origin == host:
            return
        if not re.fullmatch(rf"{re.escape(host)}:\d+", origin):
            raise _from_elsewhere()
        # A proxy may have left the port out of Host. Browsers vouch for a page only over TLS.
        vouched = headers.get("sec-fetch-site") == "same-origin"
        if not vouched and origin not in self._settings.allowed_hosts:
            raise _from_elsewhere(
                " Host lacks this page's port: have the proxy pass it on (nginx: $http_host), or "
                "add the page's HOST:PORT to QUIETFRAME_ALLOWED_HOSTS."
            )

    def _is_own(self, host: str) -> bool:
        listed = self._settings.allowed_hosts
        names = ["localhost", self._settings.host.lower(), *listed]
        try:
            name = (urlsplit(f"//{host}").hostname or "localhost").removesuffix(".")
            portless = any(entry.rpartition(":")[0] == host for entry in listed if host)
            if not (portless or host in names or name in names or name.endswith(".localhost")):
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True


def _from_elsewhere(advice: str = "") -> QuietframeError:
    detail = f"A service without API keys takes no calls from other sites.{advice}"
    return QuietframeError("forbidden_origin", detail)


def _owners(text: str) -> dict[str, str]:
    owners: dict[str, str] = {}
    # Errors give an entry's position, and never its text.
    for position, entry in enumerate(text.split(","), 1):
        if not entry.strip():
            continue
        match = re.fullmatch(r"\s*(?:([^:\s][^:]*?)\s*:\s*)?([!-9;-~][!-~]*)\s*", entry)
        if not match or (not match[1] and ":" in match[2]):
            raise _invalid(f"entry {position} is not `key` or `owner:key`, with an ASCII key")
        digest = _digest(match[2])
        # A bare key is its own owner. No owner's name can hold a colon.
        owner = match[1] or f"key:{digest[:32]}"
        if owners.setdefault(digest, owner) != owner:
            raise _invalid(f"entry {position} gives an earlier key to another owner")
    if not owners:
        raise _invalid("it is set, but holds no key")
    return owners


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _invalid(reason: str) -> QuietframeError:
    return QuietframeError("invalid_setting", f"QUIETFRAME_API_KEYS: {reason}.")
