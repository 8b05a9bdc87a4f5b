import io
import struct

import av
import pytest
from PIL import ImageCms

from quietframe import __version__
from quietframe.video.metadata import avi, mp4
from tests.imaging.phones import box
from tests.imaging.samples import GREY, camera_exif, saved
from tests.mutation import mutants
from tests.video.clips import QUIET_X265, frames, levels, make, muxed, ramp, times, told

XMP = box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"<x:xmpmeta>fox</x:xmpmeta>")
FIXES = [box(b"free", b"GPS \xf0\3\0\0", bytes([n]) * 40) for n in (1, 2, 3)]
SPHERES = {
    b"trak": box(
        b"uuid",
        bytes.fromhex("ffcc8263f8554a938814587a02521fdd"),
        b"<GSpherical:Spherical>true<GSpherical:Stitched>true<GSpherical:StitchingSoftware>a"
        b"<GSpherical:ProjectionType>equirectangular",
    ),
    b"avc1": box(
        b"sv3d",
        box(b"svhd", bytes(5)),
        box(b"proj", box(b"prhd", bytes(16)), box(b"equi", bytes(20))),
    ),
}
NESTING = [b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"]


def add(path, parent, content):
    """Put boxes at the end of a box in a one-track MP4 whose index comes last."""
    data = bytearray(path.read_bytes())
    at = data.rindex(b"moov") - 4
    for name in NESTING[: NESTING.index(parent) + 1]:
        at = data.index(name, at) - 4
        size = int.from_bytes(data[at : at + 4])
        data[at : at + 4] = (size + len(content)).to_bytes(4)
    data[at + size : at + size] = content
    path.write_bytes(data)
    return path


def dashcam(path):
    data = make(path, ramp()).read_bytes()
    start = len(data) + 40
    places = [struct.pack(">II", start + n * len(fix), len(fix)) for n, fix in enumerate(FIXES)]
    add(path, b"moov", box(b"gps ", struct.pack(">II", 0x101, 3), *places))
    path.write_bytes(path.read_bytes() + b"".join(FIXES) + XMP)
    return path


def dated_avi(path, name=b"IDIT"):
    data = bytearray(make(path, ramp(), codec="mjpeg", layout="yuvj420p").read_bytes())
    at = data.index(b"JUNK")
    (size,) = struct.unpack_from("<I", data, at + 4)
    date = b"Sat Jan 31 23:59:08 2026\n"
    data[at : at + 42] = struct.pack("<4sI26s4sI", name, 26, date, b"JUNK", size - 34)
    path.write_bytes(data)
    return path


def attached(path):
    data = frames(path)[0].side_data
    return {kind.name: bytes(data[kind]) for kind in data.keys()}  # noqa: SIM118


@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
def test_a_dashcams_gps_and_xmp_are_kept_where_their_index_says(tmp_path, suffix):
    output, warnings = told(dashcam(tmp_path / "a.mp4"), suffix)
    data = output.read_bytes()
    at = data.index(b"gps \0\0\1\1\0\0\0\3") + 12
    places = struct.iter_unpack(">II", data[at : at + 24])
    assert [data[start : start + size] for start, size in places] == FIXES
    assert XMP in data
    assert (levels(output), warnings) == (list(range(8)), {})


def test_they_are_named_where_they_cannot_go_and_stripped_on_request(tmp_path):
    source = dashcam(tmp_path / "a.mp4")
    assert told(source, ".mkv")[1] == {"metadata_dropped": "Not kept: the XMP; the GPS track."}
    output, warnings = told(source, lam=0, strip_metadata=True)
    assert warnings == {}
    assert not [word for word in (b"fox", b"GPS", b"gps ") if word in output.read_bytes()]


@pytest.mark.parametrize(
    ("parent", "content", "words"),
    [
        (b"moov", box(b"udta", box(b"ACME", b"serial 7")), "'ACME' box"),
        (b"trak", box(b"uuid", b"anything at all."), "'uuid' box"),
        (b"moov", box(b"gps ", b"$GPRMC,235908,A"), "GPS"),
        (None, box(b"free", box(b"gps ", b"$GPRMC,235908,A")), "GPS"),
        (None, b"\xff\xfe a trailer of the maker's own", "after the last box"),
        (None, box(b"free", bytes(99)) + box(b"skip", b"Produced with a tool") + bytes(9), None),
    ],
)
def test_any_other_box_is_named_but_padding_is_not(tmp_path, parent, content, words):
    source = make(tmp_path / "a.mp4", ramp())
    if parent:
        add(source, parent, content)
    else:
        source.write_bytes(source.read_bytes() + content)
    assert [words in message for message in told(source)[1].values()] == [True] * bool(words)


@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
def test_a_quicktime_tag_that_ffmpeg_does_not_know_is_kept(tmp_path, suffix):
    text = box(b"\xa9TIM", b"\0\x0b\0\x0023:59:08:00")
    source = add(make(tmp_path / "a.mp4", ramp()), b"moov", box(b"udta", text))
    output, warnings = told(source, suffix)
    with av.open(output, options={"export_all": "1"}, metadata_errors="replace") as file:
        assert "23:59:08:00" in file.metadata.values()
    assert warnings == {}
    assert "©TIM" in told(source, ".mkv")[1]["metadata_dropped"]


@pytest.mark.parametrize("parent", SPHERES)
def test_a_360_degree_clip_stays_one_or_says_that_it_does_not(tmp_path, parent):
    source = add(make(tmp_path / "a.mp4", ramp()), parent, SPHERES[parent])
    output, warnings = told(source)
    assert (attached(output)["SPHERICAL"], warnings) == (attached(source)["SPHERICAL"], {})
    assert "360°" in told(source, ".ts")[1]["metadata_dropped"]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_hdr10_keeps_its_display_and_light_levels(tmp_path, suffix):
    def edit(file, video):
        display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
        stated = f"{QUIET_X265}:master-display={display}:max-cll=900,300"
        video.codec_context.options = {"x265-params": stated}

    source = make(tmp_path / "a.mkv", ramp(), codec="libx265", layout="yuv420p10le", edit=edit)
    output, warnings = told(source, suffix)
    for kind in ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"):
        assert attached(output)[kind] == attached(source)[kind]
    assert warnings == {}
    assert (b"clli" + struct.pack(">HH", 900, 300) in output.read_bytes()) == (suffix == ".mp4")


def test_an_avis_date_is_kept_wherever_it_fits_and_else_named(tmp_path):
    source = dated_avi(tmp_path / "a.avi")
    for suffix in (".avi", ".mp4", ".mkv"):
        output, warnings = told(source, suffix)
        with av.open(output) as file:
            assert file.metadata["creation_time"].startswith(("2026-01-31", "2026-02-01"))
        assert (levels(output), warnings) == (list(range(8)), {})
    assert "capture date (2026-01-31 23:59:08)" in told(source, ".ts")[1]["metadata_dropped"]
    assert b"2026" not in told(source, lam=0, strip_metadata=True)[0].read_bytes()
    assert "'strd' chunk" in told(dated_avi(source, b"strd"))[1]["metadata_dropped"]


def test_a_place_is_kept_and_any_lost_tag_is_named(tmp_path):
    def edit(file, video):
        file.metadata.update(location="+00.5000+000.5000/", operator="Night shift")

    source = make(tmp_path / "a.mkv", ramp(), edit=edit)
    assert told(source)[1] == {}
    output, warnings = told(source, ".mp4")
    with av.open(output) as file:
        assert file.metadata["location"].startswith("+00.5000+000.5000")
    assert warnings == {"metadata_dropped": "Not kept: the tag OPERATOR."}


def test_exif_in_the_frames_is_named(tmp_path):
    (tmp_path / "a.mjpeg").write_bytes(saved(GREY, "JPEG", exif=camera_exif()) * 2)
    assert "EXIF" in told(tmp_path / "a.mjpeg", ".mp4")[1]["metadata_dropped"]


@pytest.mark.parametrize(("codec", "format"), [("png", "PNG"), ("mjpeg", "JPEG")])
def test_a_profile_in_the_frames_is_named(tmp_path, codec, format):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    pictures = [saved(image, format, icc_profile=profile) for image in ramp(3)]
    output, warnings = told(muxed(tmp_path / "a.mov", "mov", codec, pictures))
    assert warnings == {"metadata_dropped": "Not kept: the ICC profile."}
    assert times(output) == [0, 0.04, 0.08]


def test_whatever_is_found_in_a_damaged_mp4_can_be_added_to_a_whole_one(tmp_path):
    data = add(dashcam(tmp_path / "a.mp4"), b"avc1", SPHERES[b"avc1"]).read_bytes()
    whole = make(tmp_path / "b.mp4", ramp(1)).read_bytes()
    for mutant in mutants(data, 400, range(data.rindex(b"moov") - 4, len(data))):
        source, output = io.BytesIO(mutant), io.BytesIO(whole)
        mp4.graft(mp4.survey(source), source, output)
        assert len(output.getvalue()) <= len(whole) + 2 * len(mutant)
        assert not mp4.survey(output).others


def test_a_damaged_avi_gives_printable_names(tmp_path):
    for mutant in mutants(dated_avi(tmp_path / "a.avi").read_bytes(), 400, range(300)):
        assert all(name.isprintable() for name in avi.survey(io.BytesIO(mutant), dated=False))


@pytest.mark.parametrize("suffix", [".mp4", ".mov", ".mkv", ".avi"])
def test_the_mark_stands_beside_the_cameras_comment_unless_stripped(tmp_path, suffix):
    source = make(
        tmp_path / f"a{suffix}", ramp(2), edit=lambda file, _: file.metadata.update(comment="Gate")
    )
    output = told(source)[0]
    with av.open(output) as file:
        assert {name.lower(): value for name, value in file.metadata.items()}["comment"] == "Gate"
    # In a tag, and in the key frame.
    assert output.read_bytes().count(f"Quietframe {__version__}, method rof".encode()) == 2
    assert b"Quietframe" not in told(source, lam=0, strip_metadata=True)[0].read_bytes()


def test_a_transport_stream_is_marked_in_its_service_table(tmp_path):
    assert b"Quietframe " in told(make(tmp_path / "a.ts", ramp()))[0].read_bytes()[:188]


@pytest.mark.parametrize("suffix", [".mp4", ".ts", ".h264"])
def test_a_decoder_finds_the_mark_in_the_picture_and_strip_leaves_it_out(tmp_path, suffix):
    mark = f"Quietframe {__version__}, method rof".encode()
    source = make(tmp_path / "a.mkv", ramp())
    output, _ = told(source, suffix)
    assert bytes(frames(output)[0].side_data["SEI_UNREGISTERED"])[16:] == mark
    assert told(output.rename(tmp_path / f"again{suffix}"))[1] == {}
    assert b"Quietframe" not in told(source, suffix, lam=0, strip_metadata=True)[0].read_bytes()
