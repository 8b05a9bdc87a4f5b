"""What the operator sets for any command that listens."""

import re
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import NoDecode

from ..settings import Settings

Names = Annotated[tuple[str, ...], NoDecode]
"""Given as text, with commas between."""


class ListenSettings(Settings):
    """The library's settings, where to listen, and whom to answer."""

    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(8000, ge=0, le=65535, description="The port; 0 picks a free one.")
    api_keys: SecretStr | None = Field(None, description="`key` or `owner:key`, with commas.")
    allow_anonymous: bool = Field(False, description="Listen beyond loopback without keys.")
    allowed_hosts: Names = Field((), description="Host names of a service that has no keys.")
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        # Kubernetes sets QUIETFRAME_PORT=tcp://… in every pod beside a Service of our name.
        linked = isinstance(port, str) and re.match("(tcp|udp|sctp)://", port)
        return cls.model_fields["port"].default if linked else port

    @field_validator("allowed_hosts", "webhook_hosts", mode="before", check_fields=False)
    @classmethod
    def _split(cls, names: object) -> object:
        return names.lower().replace(",", " ").split() if isinstance(names, str) else names

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level
