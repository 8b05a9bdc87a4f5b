"""The web page. It holds no data, so it opens without a key."""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from quietframe.errors import QuietframeError

router = APIRouter(include_in_schema=False)

# Not left to `mimetypes`: on some systems it calls scripts text/plain, and browsers refuse those.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".jpg": "image/jpeg",
    ".js": "text/javascript",
    ".mp4": "video/mp4",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' blob:",
    "media-src blob:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
)
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
}


@router.api_route("/", methods=["GET", "HEAD"])
async def get_page(request: Request) -> Response:
    return await get_asset("index.html", request)


@router.api_route("/assets/{name}", methods=["GET", "HEAD"])
async def get_asset(name: str, request: Request) -> Response:
    if name not in _assets():
        raise QuietframeError("not_found", "The page has no such file.")
    content, media_type, tag = _assets()[name]
    headers = _HEADERS | {"ETag": tag}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=media_type)


@cache
def _assets() -> dict[str, tuple[bytes, str, str]]:
    """Each file's content, media type and entity tag. A request's text never becomes a path."""
    assets = {}
    for file in (Path(__file__).parent.parent / "web").iterdir():
        if media_type := _MEDIA_TYPES.get(file.suffix):
            content = file.read_bytes()
            assets[file.name] = content, media_type, f'"{hashlib.sha256(content).hexdigest()[:16]}"'
    return assets
