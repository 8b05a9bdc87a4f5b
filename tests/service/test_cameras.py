import io
from urllib.parse import quote

import numpy as np
from PIL import Image
from skimage.data import astronaut
from skimage.metrics import peak_signal_noise_ratio

SCENE = astronaut()[40:168, 150:310]


def send(service, seed, sigma=15, scene=SCENE, **options):
    noisy, file = scene + np.random.default_rng(seed).normal(0, sigma, scene.shape), io.BytesIO()
    Image.fromarray(noisy.round().clip(0, 255).astype(np.uint8)).save(file, "PNG")
    response = service.post("/v1/denoise", content=file.getvalue(), params=options)
    assert response.status_code == 200, response.text
    return response


def psnr(response):
    return peak_signal_noise_ratio(SCENE, np.asarray(Image.open(io.BytesIO(response.content))))


def test_a_camera_starts_warm_and_gains_from_fusion(service):
    answers = [send(service, seed, camera="fused", fuse=True) for seed in range(8)]
    assert psnr(answers[-1]) > psnr(send(service, 7)) + 2.5
    result = service.get(f"/v1/jobs/{answers[-1].headers['X-Job-Id']}").json()["result"]
    assert result["evaluations"] == 0 and result["fused_frames"] > 4
    camera = service.get("/v1/cameras/fused").json()
    assert (camera["frames"], camera["degraded"], camera["reason"]) == (8, False, None)
    assert (camera["lambda"], camera["quality"]) == (result["lambda"], result["quality_before"])
    assert camera["recent"][-1] == {
        "at": camera["last_seen"],
        "lambda": camera["lambda"],
        "quality": camera["quality"],
    }


def test_a_camera_is_flagged_for_lasting_noise_or_blackness_and_not_for_one_frame(service):
    def reason_after(sigmas, scene=SCENE):
        for sigma in sigmas:
            send(service, next(seeds), sigma, scene, camera="worse")
        camera = service.get("/v1/cameras/worse").json()
        assert f"quietframe_cameras_degraded {camera['degraded']:d}" in service.get("/metrics").text
        return camera["reason"]

    seeds = iter(range(99))
    assert reason_after([6] * 7 + [25]) is None
    assert "Noisier" in reason_after([25] * 4)
    assert reason_after([6] * 4) is None
    assert "black" in reason_after([0] * 5, SCENE * 0)
    assert service.delete("/v1/cameras/worse").status_code == 204
    assert service.get("/v1/cameras/worse").status_code == 404
    assert "quietframe_cameras_degraded 0" in service.get("/metrics").text


def test_any_name_stays_text_and_is_listed_once(service):
    names = [
        "north/gate",
        "north/gate/",
        "north",
        "门 ?#%2F+",
        "*:{a}",
        "<b>'\"\\",
        "1e5",
        "🎥" * 200,
    ]
    for name in names:
        send(service, 0, scene=SCENE[:32, :32], camera=name)
    for name in names:
        camera = service.get(f"/v1/cameras/{quote(name, safe='')}").json()
        assert (camera["name"], camera["frames"]) == (name, 1)
    assert service.get("/v1/cameras/north/gate").json()["name"] == "north/gate"
    listed, cursor = [], ""
    while cursor is not None:
        page = service.get("/v1/cameras", params={"limit": 3, "cursor": cursor}).json()
        listed += [camera["name"] for camera in page["items"]]
        cursor = page["next"]
    assert [name for name in listed if name in names] == sorted(names)


def test_the_cnns_progress_and_result_carry_its_strength(service):
    job = f"/v1/jobs/{send(service, 0, method='cnn').headers['X-Job-Id']}"
    strength = service.get(job).json()["result"]["strength"]
    steps = service.get(f"{job}/events").text.partition("event: end")[0]
    assert f'"strength":{strength}' in steps and steps.count('"stage":"decode"') == 1
