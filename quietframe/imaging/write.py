"""From pages back to a file's bytes."""

from ..options import Format, Options
from ..results import Notice
from .convert import fit
from .formats import codec
from .picture import Picture

Written = tuple[bytes, tuple[Notice, ...]]


def write_picture(picture: Picture, target: Format, options: Options) -> Written:
    """Encode the picture, and say what the file could not keep."""
    picture = fit(picture.stripped() if options.strip_metadata else picture, target)
    return codec(target).encode(picture, options), picture.warnings


def write_untouched(data: bytes, picture: Picture, target: Format, options: Options) -> Written:
    """The file for pixels that were left alone: no second lossy pass unless one was asked for."""
    recoded = target == "jpeg" and options.jpeg_quality
    if target != picture.format or recoded or not picture.intact:
        return write_picture(picture, target, options)
    if not options.strip_metadata:
        return data, ()
    strip = getattr(codec(target), "strip", None)
    return strip(data) if strip else write_picture(picture, target, options)
