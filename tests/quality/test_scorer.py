import hashlib
import json
from importlib import resources

import numpy as np
import onnx
import pytest

import quietframe
from tests import scenes


def test_the_manifest_describes_the_models_that_ship():
    folder = resources.files("quietframe_models")
    manifest = json.loads((folder / "manifest.json").read_text())
    shipped = {file.name: file for file in folder.iterdir() if file.name.endswith(".onnx")}
    assert set(manifest) == set(shipped)
    for name, file in shipped.items():
        assert hashlib.sha256(file.read_bytes()).hexdigest() == manifest[name]["sha256"]


@pytest.mark.parametrize("sigma", [8, 20, 40])
def test_quality_is_close_to_the_true_psnr_over_60(sigma):
    clean = scenes.colour()
    noisy = scenes.noisy(clean, sigma)
    result = quietframe.denoise(noisy)
    assert 60 * result.quality_before == pytest.approx(scenes.psnr(clean, noisy), abs=1.5)
    assert 60 * result.quality_after == pytest.approx(scenes.psnr(clean, result.image), abs=1.5)


def scorer_file(path, body, inputs="float[N,3,64,64] noisy, float[N,3,64,64] iterate"):
    text = f'<ir_version: 8, opset_import: ["" : 17]> g ({inputs}) => (float[N] quality) {{{body}}}'
    onnx.save(onnx.parser.parse_model(text), path)
    return quietframe.Settings(scorer=path)


def test_a_users_scorer_decides(tmp_path):
    # This one rewards removing as much as possible, so the largest λ must win.
    body = """d = Sub(noisy, iterate)  a = Abs(d)
              quality = ReduceMean<axes=[1,2,3], keepdims=0>(a)"""
    settings = scorer_file(tmp_path / "mine.onnx", body)
    noisy = scenes.noisy(scenes.colour(), 5)
    result = quietframe.denoise(noisy, grid=[2, 10, 40], settings=settings)
    assert result.lam == 40
    assert result.trace.model.startswith("mine@")


def test_a_users_scorer_is_given_rgb_on_0_to_1(tmp_path):
    body = """channels = ReduceMean<axes=[2,3], keepdims=0>(iterate)
              first = Constant<value=int64 {0}>()  quality = Gather<axis=1>(channels, first)"""
    settings = scorer_file(tmp_path / "red.onnx", body, "float[N,3,64,64] iterate")
    image = scenes.noisy(np.full((64, 64, 3), [204, 60, 20]), 3)
    assert quietframe.denoise(image, settings=settings).quality_before == pytest.approx(0.8, 0.01)


@pytest.mark.parametrize("fault", ["not a model", "wrong input", "wrong output"])
def test_a_scorer_that_breaks_the_contract_is_refused(tmp_path, fault):
    path = tmp_path / "bad.onnx"
    if fault == "not a model":
        path.write_text("hello")
    elif fault == "wrong input":
        scorer_file(path, "quality = Abs(x)", "float[N] x")
    else:
        scorer_file(path, "quality = ReduceMean<axes=[2,3], keepdims=0>(iterate)")
    with pytest.raises(quietframe.QuietframeError, match=r"bad\.onnx") as raised:
        quietframe.denoise(scenes.grey(), settings=quietframe.Settings(scorer=path))
    assert raised.value.code == "invalid_scorer"
