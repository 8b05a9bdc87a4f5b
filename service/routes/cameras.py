"""Each camera's recent frames, and whether it has got worse."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..context import Context
from ..descriptions import SMALL_JPEG
from ..replies.downloads import jpeg_response
from ..replies.schemas import Camera, CameraList

router = APIRouter(prefix="/v1", tags=["Cameras"])


@router.get("/cameras")
async def list_cameras(
    context: Context,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str,
        Query(
            pattern="^([0-9a-f]{2})*$",
            max_length=1600,
            description="The `next` of the page before.",
        ),
    ] = "",
) -> CameraList:
    """The cameras that have sent frames with `camera=NAME`, in the order of their names."""
    cameras, last = await context.store.cameras.page(context.owner, bytes.fromhex(cursor), limit)
    return CameraList(items=list(map(Camera.of, cameras)), next=last.hex() if last else None)


@router.get("/cameras/{name:path}")
async def get_camera(name: str, context: Context) -> Camera:
    """One camera."""
    return Camera.of(await context.store.cameras.one(context.owner, name))


@router.delete("/cameras/{name:path}", status_code=204)
async def erase_camera(name: str, context: Context) -> None:
    """Forget the camera's λ, its average, its picture and its past, as after it has been moved."""
    await context.store.cameras.one(context.owner, name)
    await context.store.cameras.erase(context.owner, name)


# Not under /cameras, where any suffix could be the end of a name.
@router.get("/pictures/{name:path}", response_class=Response, responses={200: SMALL_JPEG})
async def get_picture(name: str, context: Context) -> Response:
    """The camera's latest cleaned frame, at most 640 pixels a side."""
    return jpeg_response(await context.store.cameras.picture(context.owner, name))
