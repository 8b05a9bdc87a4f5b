"""Prints the OpenAPI document: ``make openapi``."""

import json

from quietframe.jobs.settings import ServiceSettings
from quietframe.jobs.store import Store

from .app import create_app


def document() -> str:
    # A store connects on first use, and describing the routes never uses it.
    settings = ServiceSettings.model_construct()
    app = create_app(settings, Store("unix:///unused", settings))
    return json.dumps(app.openapi(), indent=2) + "\n"


if __name__ == "__main__":
    print(document(), end="")
