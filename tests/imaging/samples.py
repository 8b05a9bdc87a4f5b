"""Files made by other libraries, and the ways in and out that the tests share."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage import data

from quietframe import QuietframeError, Settings
from quietframe.imaging.read import read_picture, read_pixels
from quietframe.imaging.write import write_picture
from quietframe.options import Options

SETTINGS = Settings()
CLEAN = data.astronaut()[40:136, 160:288]
_NOISE = np.random.default_rng(0).normal(0, 15, CLEAN.shape)
PHOTO = np.rint(CLEAN + _NOISE).clip(0, 255).astype(np.uint8)
GREY = PHOTO[..., 1].copy()
PHONE_XMP = """<?xpacket begin=""?><RDF xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"
 xmlns:C="http://ns.google.com/photos/1.0/container/"
 xmlns:G="http://ns.google.com/photos/1.0/camera/">
<Description hdrgm:Version="1.0" G:MotionPhoto="1" G:BurstID="7">
<G:MicroVideoOffset>9</G:MicroVideoOffset><creator>Zoë</creator>
<C:Directory><Seq><li><C:Item Semantic="GainMap" Length="1346"/></li></Seq></C:Directory>
</Description></RDF>""".encode()


def saved(image, format, **options):
    buffer = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(buffer, format, **options)
    return buffer.getvalue()


def animation(frames, format, **options):
    first, *rest = map(Image.fromarray, frames)
    return saved(first, format, save_all=True, append_images=rest, **options)


def tiff(*pages, bigtiff=False, byteorder=None, **options):
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer, bigtiff=bigtiff, byteorder=byteorder) as writer:
        for page in pages:
            writer.write(page, metadata=None, **options)
    return buffer.getvalue()


def mosaic(rgb, pattern, cell=1):
    tile = np.reshape(["RGB".index(colour) for colour in pattern], (2, 2))
    rows, columns = np.indices(rgb.shape[:2])
    return rgb[rows, columns, tile[rows // cell % 2, columns // cell % 2]]


def opened(file):
    return Image.open(io.BytesIO(file))


def read(file):
    return read_pixels(file, SETTINGS)


def rewritten(file, **options):
    """The file written again, and the codes of its warnings."""
    picture, options = read_picture(file, SETTINGS), Options.parse(options)
    output, warnings = write_picture(picture, options.format or picture.format, options)
    return output, [warning.code for warning in warnings]


def refusal(file, settings=SETTINGS):
    with pytest.raises(QuietframeError) as caught:
        read_pixels(file, settings)
    return caught.value


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif[271], exif[274] = "Gatecam", orientation
    exif.get_ifd(34665)[36867] = "2024:05:06 07:08:09"
    exif.get_ifd(34853)[18] = "SECRET-DATUM"
    return exif.tobytes()
