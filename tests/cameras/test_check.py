"""A fixed camera corrects its λ from its own frames."""

import cv2
import numpy as np
import pytest
from skimage import data

import quietframe
from benchmarks.oracle import oracle
from quietframe.cameras.camera import Camera
from quietframe.cameras.memory import Memory
from quietframe.options import Options
from tests import scenes

SCENE = scenes.colour()


def misled(frames, factor, **options):
    """Results for a camera whose search was wrong by a factor, and the λ that it started from."""
    camera, options = Camera(), Options(**options)
    lam = factor * camera.denoise(frames[0], options, quietframe.Settings()).lam
    check = camera.memory.check.model_copy(update={"searched": lam, "best": lam})
    camera.memory = camera.memory.model_copy(update={"lam": lam, "check": check})
    results = []
    for frame in frames[1:]:
        camera.memory = Memory.model_validate_json(camera.memory.model_dump_json())
        results.append(camera.denoise(frame, options, quietframe.Settings()))
    return results, lam


@pytest.mark.parametrize("scene", [SCENE, scenes.grey()], ids=["colour", "grey"])
@pytest.mark.parametrize("factor", [0.3, 3])
def test_a_wrong_lambda_is_near_the_oracle_by_the_fourth_frame(scene, factor):
    frames = [scenes.noisy(scene, 20, seed) for seed in range(4)]
    results, lam = misled(frames, factor)
    best = scenes.psnr(scene, oracle(frames[-1], scene)[1])
    assert scenes.psnr(scene, results[-1].image) > best - 0.3
    found = results[-1].trace.parameters["check"]
    assert found["searched"] == lam
    assert min(found["error"]) == pytest.approx(255**2 / 10 ** (best / 10), rel=0.35)


def test_noise_that_repeats_does_not_lower_lambda():
    frozen = SCENE + np.random.default_rng(9).normal(0, 16, SCENE.shape)
    results, lam = misled([scenes.noisy(frozen, 8, seed) for seed in range(4)], 1)
    assert results[-1].lam == lam
    assert not results[-1].trace.parameters["check"]["fresh"]


@pytest.mark.parametrize("step", [1, 4])
def test_a_view_that_moves_does_not_raise_lambda(step):
    frames = [scenes.noisy(np.roll(SCENE, step * t, axis=1), 8, t) for t in range(4)]
    results, lam = misled(frames, 1)
    assert results[-1].lam < 1.3 * lam


@pytest.mark.parametrize("step", [1, 3, 20])
def test_texture_that_slides_under_a_clock_is_not_taken_for_noise(step):
    lawn, frames = 100 + 0.4 * data.grass(), []
    for t in range(7):
        view = lawn[:256, step * t : step * t + 256].astype(np.uint8)
        cv2.putText(view, "02:14:07", (8, 40), cv2.FONT_HERSHEY_SIMPLEX, 1, 255, 2)
        frames.append(scenes.noisy(view, 12, t))
    results, lam = misled(frames, 1, fuse=False)
    assert max(result.lam for result in results) < 1.3 * lam


def test_a_users_grid_and_a_fixed_lambda_are_kept_to():
    frames = [scenes.noisy(SCENE, 20, seed) for seed in range(4)]
    assert misled(frames, 0.5, grid=[2, 4])[0][-1].lam == 4
    stream = quietframe.Stream(lam=3)
    assert {stream.denoise(frame).lam for frame in frames} == {3}


def test_the_witness_is_stored_only_while_a_check_is_due():
    camera = Camera()
    for seed in range(7):
        camera.denoise(scenes.noisy(SCENE, 20, seed), Options(), quietframe.Settings())
    assert len(camera.memory.model_dump_json()) < 2000


def test_a_memory_from_another_scorer_is_searched_again_where_they_disagree():
    camera, options = Camera(), Options(fuse=True)
    for seed in range(3):
        camera.denoise(scenes.noisy(SCENE, 20, seed), options, quietframe.Settings())
    stored = camera.memory.model_dump(exclude={"check"}) | {"noise": [3.0] * 8, "lam": 2}
    camera.memory = Memory.model_validate(stored)
    result = camera.denoise(scenes.noisy(SCENE, 20, 3), options, quietframe.Settings())
    assert result.evaluations > 0 and result.lam > 10
