"""The verdict on a camera's health, apart from the image work that reaches it."""

from pydantic import BaseModel


class Condition(BaseModel):
    """How a camera compares with its own past."""

    baseline: float | None = None
    degraded: bool = False
    reason: str | None = None
