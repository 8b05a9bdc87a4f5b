import numpy as np
import pytest
from skimage.restoration import denoise_tv_chambolle

import quietframe
from quietframe.denoisers.bregman import SplitBregman
from tests import scenes


def rms(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


@pytest.mark.parametrize("lam", [3, 19, 49])
def test_converges_to_scikit_images_chambolle_result(lam):
    noisy = scenes.noisy(scenes.grey()[40:111, 60:143], 20) / 255
    expected = denoise_tv_chambolle(noisy, weight=lam / 255, eps=1e-12, max_num_iter=5000)
    assert 255 * rms(quietframe.rof(noisy, lam=lam, iterations=300), expected) < 0.1


@pytest.mark.parametrize("turn", [0, 1])
def test_a_step_edge_shrinks_by_lambda_over_each_sides_width(turn):
    step = np.full((1, 30), 200.0)
    step[:, :10] = 50
    expected = np.where(step == 50, 50 + 20 / 10, 200 - 20 / 20)
    solved = quietframe.rof(np.rot90(step, turn), lam=20, iterations=1000, data_range=255)
    np.testing.assert_allclose(solved, np.rot90(expected, turn), atol=0.01)


def test_a_pure_chroma_edge_shrinks_twice_as_much_as_a_luma_edge():
    axis = np.array([1, 0, -1]) / np.sqrt(2)
    image = np.full((4, 20, 3), 128.0)
    image[:, 10:] += 60 * axis
    solved = quietframe.rof(image, lam=10, iterations=1000, data_range=255)
    np.testing.assert_allclose(solved[:, :10] - 128, np.tile(2 * axis, (4, 10, 1)), atol=0.01)


def test_single_steps_equal_many_at_once_and_images_of_a_stack_do_not_mix():
    stack = np.random.default_rng(0).normal(128, 30, (3, 3, 21, 32)).astype(np.float32)
    solver = SplitBregman(stack, 11)
    for _ in range(14):
        stepped = solver.step()
    np.testing.assert_array_equal(stepped[1], SplitBregman(stack[1:2], 11).step(14)[0])


def test_a_huge_lambda_stays_within_the_inputs_range():
    noisy = scenes.noisy(scenes.grey(), 25) / 255
    solved = quietframe.rof(noisy, lam=1000, iterations=200)
    assert 0 < solved.min() < solved.max() < 1
    assert solved.std() < noisy.std()


@pytest.mark.parametrize(("lam", "iterations"), [(5, 6), (19, 12), (80, 30)])
def test_tiles_leave_no_seam(lam, iterations):
    noisy = scenes.noisy(np.tile(scenes.grey(), (3, 3))[:600, :700], 20).astype(np.float32)
    whole = SplitBregman(noisy[None, None], lam).step(iterations)[0, 0]
    tiled = quietframe.rof(noisy, lam, iterations, data_range=255)
    assert np.abs(tiled - whole).max() < 0.1
