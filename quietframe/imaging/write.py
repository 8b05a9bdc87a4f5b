"""From pages back to a file's bytes."""

from ..options import Format, Options
from ..results import Notice
from .convert import fit
from .formats import codec
from .mark import mark_text, marked
from .picture import Picture

Written = tuple[bytes, tuple[Notice, ...]]


def write_picture(picture: Picture, target: Format, options: Options, mark: str = "") -> Written:
    """Encode the picture with its mark, and say what the file could not keep."""
    picture = fit(picture.stripped() if options.strip_metadata else picture, target)
    if mark and not options.strip_metadata:
        picture = marked(picture, target, mark)
    return codec(target).encode(picture, options), picture.warnings


def write_untouched(data: bytes, picture: Picture, target: Format, options: Options) -> Written:
    """The file for pixels that were left alone: no second lossy pass unless one was asked for."""
    recoded = target == "jpeg" and options.jpeg_quality
    if target != picture.format or recoded or not picture.intact:
        return write_picture(picture, target, options, mark_text("none"))
    if not options.strip_metadata:
        return data, ()
    strip = getattr(codec(target), "strip", None)
    return strip(data) if strip else write_picture(picture, target, options)
