"""Requests to the service, retried while it is busy or away."""

import random
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx

from ..errors import QuietframeError

Body = Callable[[], bytes | Iterable[bytes]]
"""Makes a request's body, anew for each try."""

_TRY_AGAIN = {429, 502, 503, 504}
# Longer than the service holds a request by default.
_READ_SECONDS = 120


class Transport:
    """Every upload carries one idempotency key through all its tries, so it makes one job."""

    def __init__(self, url: str, api_key: str | None, retry_seconds: float) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise QuietframeError("invalid_option", "Give the server as http://HOST:PORT.")
        headers = {"Authorization": f"Bearer {api_key.strip()}".encode()} if api_key else {}
        try:
            self._http = httpx.Client(
                base_url=address,
                headers={name.encode(): value for name, value in headers.items()},
                timeout=httpx.Timeout(_READ_SECONDS, connect=10),
            )
        except OSError as error:
            detail = f"Cannot load the certificates that SSL_CERT_FILE names: {error.strerror}."
            raise QuietframeError("invalid_option", detail) from None
        self._has_key = bool(api_key)
        self._host = address.netloc.decode()
        self._retry_seconds = retry_seconds
        self._has_answered = False

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **request: Any) -> Any:
        """The answer's JSON."""
        with self.stream(method, path, **request) as response:
            response.read()
        try:
            return response.json()
        except ValueError:
            raise QuietframeError("bad_response", f"{self._host} is not Quietframe.") from None

    @contextmanager
    def stream(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, str | float] | None = None,
        body: Body | None = None,
        media_type: str = "application/octet-stream",
        headers: Mapping[str, str] | None = None,
    ) -> Iterator[httpx.Response]:
        """A successful answer, with its body still to be read."""
        if body:
            key = str(uuid.uuid4())
            headers = {**(headers or {}), "Idempotency-Key": key, "Content-Type": media_type}
        response = self._persist(
            lambda: self._http.build_request(
                method, path, params=params, headers=headers, content=body() if body else None
            )
        )
        try:
            yield response
        except httpx.TransportError as error:
            raise self._unreachable(error) from None
        finally:
            response.close()

    def _persist(self, request: Callable[[], httpx.Request]) -> httpx.Response:
        deadline, backoff = time.monotonic() + self._retry_seconds, 0.25
        while True:
            pause = backoff = min(2 * backoff, 10)
            try:
                response = self._http.send(request(), stream=True)
                self._has_answered = True
                if response.is_success:
                    return response
                response.read()
            except httpx.TransportError as error:
                failure = self._unreachable(error)
                # A server that was never there is a wrong address, not an outage.
                if isinstance(error, httpx.ConnectError) and not self._has_answered:
                    raise failure from None
            else:
                failure = _problem(response)
                if failure.code == "unauthorized" and not self._has_key:
                    detail = f"{self._host} needs an API key: set QUIETFRAME_API_KEY."
                    raise QuietframeError("unauthorized", detail)
                if response.status_code not in _TRY_AGAIN:
                    raise failure
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = int(asked)
            if time.monotonic() + pause >= deadline:
                raise failure
            # Cameras that were refused together should not come back together.
            time.sleep(pause * random.uniform(1, 1.2))

    def _unreachable(self, error: Exception) -> QuietframeError:
        return QuietframeError("unreachable", f"No answer from {self._host}: {error}")


def _problem(response: httpx.Response) -> QuietframeError:
    try:
        problem = response.json()
        return QuietframeError(problem["code"], problem["detail"])
    except (ValueError, KeyError, TypeError):
        status = f"{response.status_code} {response.reason_phrase}"
        advice = " Check its address: the scheme, and any sub-path." * (
            response.is_redirect or response.status_code in (400, 404)
        )
        return QuietframeError("bad_response", f"The server answered {status}.{advice}")
