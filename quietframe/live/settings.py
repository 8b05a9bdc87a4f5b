"""What the operator sets for the relay."""

from typing import Literal

from pydantic import Field, SecretStr

from ..serving.settings import ListenSettings


class LiveSettings(ListenSettings):
    """The library's settings, the service's rules of access, and those of ``live``."""

    port: int = Field(8100, ge=0, le=65535, description="The port; 0 picks a free one.")
    max_bytes: int = Field(32 * 2**20, ge=1, description="Largest picture from an HTTP camera.")
    max_pixels: int = Field(17_000_000, ge=1, description="Most pixels in a frame.")
    max_viewers: int = Field(64, ge=1, description="Most open streams, over all cameras.")
    cameras: SecretStr | None = Field(None, description="`NAME=ADDRESS`, with spaces between.")
    rtsp_transport: Literal["tcp", "udp"] = Field("tcp", description="How RTSP cameras send.")
    stall_seconds: float = Field(5, gt=0, le=3600, description="Silence before a camera is away.")
    poll_seconds: float = Field(0.5, gt=0, le=3600, description="Time between two snapshots.")
    report_seconds: float = Field(60, gt=0, le=86400, description="Time between two posts.")
