"""OpenAPI for what FastAPI cannot see: routes read their uploads as streams."""

from typing import Any

from pydantic import BaseModel

from quietframe.cameras.options import MAX_FRAMES, StillOptions
from quietframe.imaging.formats import FORMATS
from quietframe.jobs.kinds import CompareOptions, PreviewOptions, ScoreOptions
from quietframe.jobs.media import CONTAINERS
from quietframe.options import Options

from .intake.uploads import MAX_KEY_LENGTH

BINARY = {"type": "string", "format": "binary"}
_IMAGES = {format.media_type: {"schema": BINARY} for format in FORMATS.values()}
_TERMS = [
    {
        "name": "webhook",
        "in": "query",
        "description": "An address to POST to when the work ends. The operator lists the hosts.",
        "schema": {"type": "string", "format": "uri"},
    },
    {
        "name": "Idempotency-Key",
        "in": "header",
        "description": "The same request with the same key gets the first one's job or batch.",
        "schema": {"type": "string", "maxLength": MAX_KEY_LENGTH},
    },
]


def _option_parameters(options: type[BaseModel]) -> list[dict[str, Any]]:
    parameters = []
    for name, field in options.model_json_schema()["properties"].items():
        # Text has no null: an option is left out instead.
        schema = field.get("anyOf", [field])[0]
        parameter = {"name": name, "in": "query", "description": field["description"]}
        schema = {key: schema[key] for key in schema if key not in ("title", "description")}
        parameters.append(
            parameter | {"schema": {"type": "string"} if schema["type"] == "array" else schema}
        )
    return parameters


def _upload(
    options: type[BaseModel], raw: dict[str, Any], image: dict[str, Any] = BINARY, **more: Any
) -> dict[str, Any]:
    form = {
        "type": "object",
        "description": "`image` may also be named `file`. Options may be fields too.",
        "properties": {"image": image, **more},
        "required": [name for name in ("reference", "image") if name in ("image", *more)],
    }
    return {
        "parameters": [*_option_parameters(options), *_TERMS],
        "requestBody": {
            "required": True,
            "content": {"multipart/form-data": {"schema": form}, **raw},
        },
    }


def _with_clips(upload: dict[str, Any]) -> dict[str, Any]:
    container = {
        "name": "container",
        "in": "query",
        "description": "What a clip comes back in: by default its own, or else MP4.",
        "schema": {"type": "string", "enum": list(CONTAINERS)},
    }
    return upload | {"parameters": [*upload["parameters"], container]}


def headers(**descriptions: str) -> dict[str, Any]:
    return {
        name.replace("_", "-"): {"description": text, "schema": {"type": "string"}}
        for name, text in descriptions.items()
    }


_RAW = {"application/octet-stream": {"schema": BINARY}}
ONE_IMAGE = _upload(Options, _RAW)
ONE_FILE = _with_clips(ONE_IMAGE)
_SEVERAL = {"type": "array", "items": BINARY, "minItems": 1}
MANY_IMAGES = _with_clips(_upload(Options, {"application/zip": {"schema": BINARY}}, _SEVERAL))
FRAMES = _upload(StillOptions, _RAW, _SEVERAL | {"maxItems": MAX_FRAMES})
TO_SCORE = _upload(ScoreOptions, _RAW)
TO_PREVIEW = _upload(PreviewOptions, _RAW)
TO_COMPARE = _upload(CompareOptions, {}, reference=BINARY, filtered_reference=BINARY)

PREVIEW_IMAGE = {
    "description": "The first page.",
    "content": {"image/png": {"schema": BINARY}},
    "headers": headers(
        X_Job_Id="The job.", X_Range="LOW,HIGH: the values that are shown as black and white."
    ),
}
_RESULT_HEADERS = headers(
    X_Job_Id="The job, for its record and trace.",
    X_Lambda="The chosen strength. Absent for a method that has none.",
    X_Quality_Before="From 0 to 1. Absent where there is nothing to judge.",
    X_Quality_After="From 0 to 1. Absent where there is nothing to judge.",
    X_Warnings="The codes of the result's warnings, if any, separated by commas.",
)
CLEANED_IMAGE = {
    "description": "The cleaned image.",
    "content": _IMAGES,
    "headers": _RESULT_HEADERS,
}
STILL_IMAGE = {
    "description": "The still.",
    "content": _IMAGES,
    "headers": _RESULT_HEADERS | headers(X_Frames_Used="Their numbers, separated by commas."),
}
SMALL_JPEG = {"description": "A JPEG.", "content": {"image/jpeg": {"schema": BINARY}}}
CLEANED_FILE = CLEANED_IMAGE | {
    "description": "The cleaned image or clip.",
    "content": _IMAGES | {media_type: {"schema": BINARY} for media_type in CONTAINERS.values()},
}
