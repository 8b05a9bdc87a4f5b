from contextlib import suppress

import pytest

from quietframe import QuietframeError, Settings
from quietframe.video.inlet import Inlet
from quietframe.video.pictures import as_part, end_of, is_followed, is_other_run, pictures
from tests.imaging.samples import animation, saved
from tests.mutation import mutants
from tests.video.clips import noisy

FORMATS = {"jpeg": "JPEG", "png": "PNG", "pnm": "PPM"}


def files(kind):
    return [saved(image[:16, :24], FORMATS[kind]) for image in noisy(3)]


def inlet(data, step=7, **settings):
    chunks = (data[at : at + step] for at in range(0, len(data), step))
    return Inlet(lambda: next(chunks, b""), Settings(**settings))


@pytest.mark.parametrize("kind", FORMATS)
def test_a_picture_is_given_with_its_last_byte(kind):
    source = inlet(b"".join(files(kind)), step=1)
    assert [(data, len(source.held)) for data in pictures(source, kind)] == [
        (data, 0) for data in files(kind)
    ]


def test_thumbnails_part_headers_and_missing_end_markers_do_not_mislead():
    first, second, third = files("jpeg")
    holder = first[:2] + b"\xff\xe1" + (len(third) + 2).to_bytes(2) + third + first[2:]
    data = as_part(holder) + second[:-2] + third
    assert list(pictures(inlet(data), "jpeg")) == [holder, second[:-2], third]


def test_only_one_last_smaller_jpeg_is_a_thumbnail():
    large, small = saved(noisy(1)[0], "JPEG"), files("jpeg")[0]
    rests = {b"": False, small: False, b"notes": False, small * 2: True, b"pad" + large: True}
    for rest, expected in rests.items():
        source = inlet(large + rest)
        assert is_followed(source, "jpeg", end_of(source, "jpeg")) == expected


@pytest.mark.parametrize("start", [b"\xff\xd8\xff\xe0", b"P6 99999 99999 255\n"])
def test_an_endless_picture_is_refused_at_the_limit(start):
    chunks = iter([start])
    source = Inlet(lambda: next(chunks, bytes(100)), Settings(max_bytes=1000))
    with pytest.raises(QuietframeError, match="QUIETFRAME_MAX_BYTES"):
        next(pictures(source, "pnm" if start.startswith(b"P") else "jpeg"))
    assert len(source.held) < 1200


@pytest.mark.parametrize("kind", FORMATS)
def test_damage_gives_pieces_of_the_input(kind):
    count = 0
    for mutant in mutants(b"".join(files(kind)), 200):
        with suppress(QuietframeError):
            found = list(pictures(inlet(mutant, 97), kind))
            assert all(piece and piece in mutant for piece in found)
            count += len(found)
    assert count > 300


@pytest.mark.parametrize("kind", ["BMP", "WEBP", "TIFF"])
def test_other_files_in_a_row_are_told_from_one_however_damaged(kind):
    first, second = (saved(image[:16, :24], kind) for image in noisy(2))
    assert is_other_run(first + second)
    assert not any(map(is_other_run, [first, first + bytes(9), *mutants(first, 300, range(40))]))


@pytest.mark.parametrize("kind", ["WEBP", "TIFF"])
def test_a_files_own_pages_are_no_run(kind):
    assert not is_other_run(animation(noisy(3), kind))
