"""Tells a client's server that a job or batch has ended, signed as Standard Webhooks are."""

import asyncio
import base64
import hmac
import json
import logging
import time
from contextlib import suppress

import httpx
from redis import RedisError

from quietframe import __version__
from quietframe.errors import QuietframeError
from quietframe.jobs.outbox import Hook, Outbox
from quietframe.jobs.records import JobRecord
from quietframe.jobs.settings import ServiceSettings

from .replies.schemas import Batch, Job

log = logging.getLogger("quietframe.webhooks")

_RETRY_SECONDS = (1, 5, 15, 60, 300, 900, 1800, 3600)
_TIMEOUT_SECONDS = 10
_AT_ONCE = 64
_POLL_SECONDS = 0.25
_MAX_URL_LENGTH = 1024


def checked_url(text: str, settings: ServiceSettings) -> httpx.URL:
    """The address, if the operator allows its host. The parser is the one that will send to it."""
    if not settings.webhook_hosts:
        raise QuietframeError(
            "webhook_not_allowed", "Webhooks are off until QUIETFRAME_WEBHOOK_HOSTS lists a host."
        )
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text)
        port = url.port or {"http": 80, "https": 443}.get(url.scheme)
        host = f"[{url.host}]" if ":" in url.host else url.host
        plain = url.scheme in ("http", "https") and not url.userinfo and (port or 0) < 2**16
        listed = {host, f"{host}:{port}"} & set(settings.webhook_hosts)
        if plain and listed and len(text) <= _MAX_URL_LENGTH:
            return url
    raise QuietframeError(
        "webhook_not_allowed",
        f"webhook takes an http or https address of at most {_MAX_URL_LENGTH} characters, with no "
        "user name, on a host that QUIETFRAME_WEBHOOK_HOSTS lists.",
    )


def signing_key(settings: ServiceSettings) -> bytes:
    secret = settings.webhook_secret.get_secret_value() if settings.webhook_secret else ""
    if not secret.startswith("whsec_"):
        return secret.encode()
    with suppress(ValueError):
        if key := base64.b64decode(secret.removeprefix("whsec_"), validate=True):
            return key
    raise QuietframeError("invalid_setting", "QUIETFRAME_WEBHOOK_SECRET: base64 follows whsec_.")


async def deliver(outbox: Outbox, settings: ServiceSettings) -> None:
    """Send webhooks as they fall due, until cancelled."""
    sending: set[asyncio.Task[None]] = set()
    headers = {"User-Agent": f"Quietframe/{__version__}", "Content-Type": "application/json"}
    # Without trust_env no proxy or .netrc is used; the context brings back SSL_CERT_FILE.
    async with httpx.AsyncClient(
        headers=headers,
        timeout=None,
        follow_redirects=False,
        trust_env=False,
        verify=httpx.create_ssl_context(),
    ) as client:
        try:
            while True:
                hooks = []
                with suppress(RedisError, QuietframeError):
                    hooks = await outbox.claim(_AT_ONCE - len(sending), _TIMEOUT_SECONDS + 5)
                for hook in hooks:
                    task = asyncio.create_task(_try(hook, client, outbox, settings))
                    sending.add(task)
                    task.add_done_callback(sending.discard)
                await asyncio.sleep(0.01 if hooks else _POLL_SECONDS)
        finally:
            for task in sending:
                task.cancel()


async def _try(
    hook: Hook, client: httpx.AsyncClient, outbox: Outbox, settings: ServiceSettings
) -> None:
    record = hook.record
    shown = Job.of(record) if isinstance(record, JobRecord) else Batch.of(record)
    data = shown.model_dump(mode="json")
    event = {"type": f"{record.noun}.{record.status}", "timestamp": data["finished_at"]}
    body, sent_at = json.dumps(event | {"data": data}), str(int(time.time()))
    mac = hmac.digest(signing_key(settings), f"{record.id}.{sent_at}.{body}".encode(), "sha256")
    headers = {
        "webhook-id": record.id,
        "webhook-timestamp": sent_at,
        "webhook-signature": f"v1,{base64.b64encode(mac).decode()}",
    }
    # The address may hold a token, so the log gets only its host.
    about: dict[str, object] = {record.noun: record.id, "attempt": hook.tries}
    delivered = False
    try:
        url = checked_url(record.webhook or "", settings)
        about["host"] = url.host
        request = httpx.Request("POST", url, content=body, headers={**client.headers, **headers})
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            response = await client.send(request, stream=True)
            await response.aclose()
        delivered, about["status"] = response.is_success, response.status_code
    except Exception as error:  # Whatever went wrong, the try has to count.
        about["code"] = error.code if isinstance(error, QuietframeError) else type(error).__name__
    with suppress(RedisError):
        if delivered:
            await outbox.settle(hook, "delivered")
        elif hook.tries <= len(_RETRY_SECONDS):
            log.warning("A webhook failed, and will be tried again.", extra=about)
            await outbox.settle(hook, "retried", _RETRY_SECONDS[hook.tries - 1])
        else:
            log.error("A webhook failed for the last time.", extra=about)
            await outbox.settle(hook, "dropped")
