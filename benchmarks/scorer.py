"""What one evaluation costs, beside a network of the paper's shape with random weights."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnx

from quietframe.quality.context import Context
from quietframe.quality.scorer import bundled_scorer
from quietframe.runtime.models import Model

from .report import seconds, table

_SHAPES = {
    "a": (32, 1, 5, 5), "b": (96, 32, 3, 3), "c": (128, 96, 3, 3),
    "d": (1152, 800), "e": (800, 800), "f": (800, 1),
}  # fmt: skip
_PAPER = """<ir_version: 8, opset_import: ["" : 17]> paper (float[N,1,64,64] x) => (float[N,1] y) {
    c1 = Conv<strides=[2,2]>(x, a)  r1 = Relu(c1)  p1 = POOL(r1)
    c2 = Conv<pads=[1,1,1,1]>(p1, b)  r2 = Relu(c2)  p2 = POOL(r2)
    c3 = Conv<pads=[1,1,1,1]>(p2, c)  r3 = Relu(c3)  p3 = POOL(r3)  v = Flatten(p3)
    m1 = MatMul(v, d)  r4 = Relu(m1)  m2 = MatMul(r4, e)  r5 = Relu(m2)  y = MatMul(r5, f)
}""".replace("POOL", "MaxPool<kernel_shape=[2,2], strides=[2,2]>")


def run(data: Path) -> Iterator[str]:
    rng = np.random.default_rng(0)
    graph = onnx.parser.parse_model(_PAPER)
    for name, shape in _SHAPES.items():
        weights = rng.standard_normal(shape, np.float32) / 30
        graph.graph.initializer.append(onnx.numpy_helper.from_array(weights, name))
    paper = Model("paper", graph.SerializeToString())
    patches = 100 + 10 * rng.standard_normal((32, 3, 64, 64), np.float32)
    score = bundled_scorer(Context(patches))
    once, each = seconds(lambda: Context(patches)), seconds(lambda: score(patches), 25)
    theirs = seconds(lambda: paper.run({"x": patches[:, :1].copy()}), 25)
    rows = [("Quietframe's", once, each), ("The paper's shape", 0.0, theirs)]
    yield table(
        ["32 patches, one thread", "Once, ms", "Each iterate, ms", "40 iterates, ms"],
        ([name, *(1e3 * t for t in (a, b, a + 40 * b))] for name, a, b in rows),
    )
