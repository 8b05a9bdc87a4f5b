import csv
import io
import struct
import zipfile
import zlib

import pytest

from tests.deploy.processes import ENDLESS, photo

_, JPEG = photo("JPEG", side=32)


def zipped(*files, method=zipfile.ZIP_DEFLATED, zip64=False):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files:
            with archive.open(name, "w", force_zip64=zip64) as entry:
                entry.write(content)
    return data.getvalue()


def run(service, query="", **sent):
    """The ended batch, its archive, and the report's rows."""
    accepted = service.post(f"/v1/batches?lambda=5&{query}", **sent)
    assert accepted.status_code == 202, accepted.text
    location = accepted.headers["Location"]
    archive = zipfile.ZipFile(io.BytesIO(service.get(f"{location}/archive?wait=60").content))
    assert archive.testzip() is None
    report = archive.read("report.csv")
    assert report.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(io.StringIO(report.decode("utf-8-sig"))))
    return service.get(location).json(), archive, rows


@pytest.mark.parametrize("as_form", [False, True])
def test_an_export_comes_back_with_its_folders_and_names(service, as_form):
    good = ["gate/0001.JPG", "yard/0001.JPG", "вход/夜 01.jpeg", "12:00:01"]
    others = ["__MACOSX/gate/._0001.JPG", ".DS_Store", "gate/Thumbs.db", "notes.txt", "empty/"]
    export = zipped(
        *((name, JPEG) for name in good),
        ("yard/0002.jpg", JPEG[:300]),
        *((name, b"clutter") for name in others),
        zip64=as_form,
    )
    sent = {"files": {"file": ("export.zip", export)}} if as_form else {"content": export}
    batch, archive, rows = run(service, **sent)
    assert (batch["counts"], batch["skipped"]) == ({"done": 4, "failed": 1}, ["notes.txt"])
    assert archive.namelist() == [*good, "report.csv"]
    assert archive.read(good[0]) == service.post("/v1/denoise?lambda=5", content=JPEG).content
    assert [(row["name"], row["status"], row["error"]) for row in rows[3:]] == [
        ("12:00:01", "done", ""),
        ("yard/0002.jpg", "failed", "truncated_image"),
        ("notes.txt", "skipped", ""),
    ]


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_names_stay_inside_the_folder_survive_as_duplicates_and_stay_text(service):
    names = {
        "../../up.jpg": "up.jpg",
        "/etc/root.jpg": "etc/root.jpg",
        "C:\\cams\\..\\win.jpg": "cams/win.jpg",
        "up.jpg": "up (2).jpg",
        "UP.JPG": "UP (3).JPG",
        "report.csv": "report (2).csv",
        "=1+1;@x.jpg": "=1+1;@x.jpg",
    }
    files = [(name, JPEG) for name in [*names, "up.jpg"]]
    for sent in {"content": zipped(*files)}, {"files": [("image", file) for file in files]}:
        _, archive, rows = run(service, **sent)
        # A form parser keeps only the last part of a Windows path.
        found = [name.replace("cams/", "") for name in archive.namelist()]
        assert found == [*(n.replace("cams/", "") for n in names.values()), "up (4).jpg", found[-1]]
        assert rows[6]["name"] == rows[6]["output"] == "'=1+1;'@x.jpg"


def test_names_are_read_as_windows_and_macos_write_them(service):
    raws = ["Tür.jpg".encode("cp437"), "門/é.jpg".encode(), "вход.jpg".encode("cp866")]
    stand_ins = [
        zipfile.ZipInfo(letter * len(raw)) for letter, raw in zip("XYZ", raws, strict=True)
    ]
    true_name = struct.pack("<BI", 1, zlib.crc32(raws[2])) + "вход.jpg".encode()
    stand_ins[2].extra = struct.pack("<HH", 0x7075, len(true_name)) + true_name
    data = zipped(*((info, JPEG) for info in stand_ins))
    for info, raw in zip(stand_ins, raws, strict=True):
        data = data.replace(info.filename.encode(), raw)
    archive = run(service, "format=png", content=data)[1]
    assert archive.namelist()[:3] == ["Tür.png", "門/é.png", "вход.png"]


def test_a_file_that_cannot_be_unpacked_fails_alone_with_its_reason(service):
    def patched(name, offset, value):
        data = bytearray(zipped((name, JPEG)))
        start = data.rindex(b"PK\x01\x02") + offset
        data[start : start + len(value)] = value
        return bytes(data)

    zips = [
        zipped(("good.jpg", JPEG), ("inner.zip", zipped(("a.jpg", JPEG)))),
        patched("locked.jpg", 8, b"\x01"),
        zipped(("bzip.jpg", JPEG), method=zipfile.ZIP_BZIP2),
        patched("larger-than-it-says.jpg", 24, struct.pack("<I", 100)),
        patched("huge.jpg", 24, struct.pack("<I", 2**31)),
        zipped(("a.jpg", JPEG))[:-40],
    ]
    rows = run(service, files=[("file", ("a.zip", data)) for data in zips])[2]
    assert [row["error"] for row in rows] == [
        "",
        *["unsupported_archive"] * 3,
        "corrupt_archive",
        "too_many_bytes",
        "corrupt_archive",
    ]
    assert "encrypted" in rows[2]["detail"]


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "empty_body"),
        (JPEG, "missing_image"),
        (zipped(("notes.txt", b"no images")), "missing_image"),
        (zipped(("a.jpg", JPEG))[:-40], "corrupt_archive"),
    ],
    ids=["empty", "not a zip", "no images", "cut off"],
)
def test_a_body_that_holds_no_batch_is_refused(service, data, code):
    assert service.post("/v1/batches", content=data).json()["code"] == code


def test_a_cancelled_batch_still_gives_its_report_and_can_be_erased(service):
    files = [("image", ("a.png", photo()[1]))] * 5
    location = service.post(f"/v1/batches?{ENDLESS}", files=files).headers["Location"]
    assert service.get(f"{location}/archive").json()["code"] == "batch_not_done"
    batch = service.post(f"{location}/cancel").json()
    assert (batch["status"], batch["counts"]) == ("cancelled", {"cancelled": 5})
    archive = zipfile.ZipFile(io.BytesIO(service.get(f"{location}/archive").content))
    assert archive.read("report.csv").count(b"a.png,cancelled") == 5
    job = service.get(f"{location}/jobs").json()["items"][0]
    assert service.delete(location).status_code == 204
    assert service.get(location).status_code == 404
    assert service.get(f"/v1/jobs/{job['id']}").status_code == 404
