"""A network as an 8-bit ONNX graph with channels last, and its weights back from one."""

from collections.abc import Callable

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor

from quietframe.arrays import Pixels
from quietframe.denoisers.temporal.gate import LOGIT_STEPS

from ..export import MODELS
from .networks import Network

# Without VNNI, x86 adds two products of 8 bits in 16, which saturates unless weights have only 7.
_LARGEST_WEIGHT = 63

_Tensor = tuple[str, float, Tensor]
"""Its name in the graph, its step, and its values on the examples."""


class _Builder:
    """Runs the examples through each step, to find the range that its 8 bits must hold."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def layer(self, name: str, x: _Tensor) -> _Tensor:
        layer = self._network.layers[name]
        weight = layer.weight.numpy()
        steps = np.abs(weight).max(axis=(1, 2, 3)) / np.float32(_LARGEST_WEIGHT)
        whole = np.rint(weight / steps[:, None, None, None]).astype(np.int8)
        # What rounding the weights adds on average is taken out of the bias.
        error = (whole * steps[:, None, None, None] - weight).sum(axis=(2, 3))
        bias = layer.bias.numpy() - error @ x[2].mean((0, 2, 3)).numpy()
        bias_steps = steps * np.float32(x[1])
        inputs = [
            self._stored(f"{name}.weight", whole, steps),
            self._stored(f"{name}.bias", np.rint(bias / bias_steps).astype(np.int32), bias_steps),
        ]
        shape = {"strides": layer.stride, "pads": layer.padding * 2}
        summed = self.node("Conv", [x[0], *inputs], f"{name}.sum", **shape)
        return self._rounded(summed, self._network.layer(name, x[2]), last=name == "out")

    def join(self, name: str, fine: _Tensor, coarse: _Tensor) -> _Tensor:
        summed = self.node("Add", [fine[0], self.doubled(name, coarse[0])], name)
        return self._rounded(summed, self._network.join(name, fine[2], coarse[2]))

    def doubled(self, name: str, real: str) -> str:
        """Repeat each row and column of levels. Resize would copy them a byte at a time."""
        source = real.removesuffix(".real")
        small = self.node("Transpose", [f"{source}.levels"], f"{name}.small", perm=[0, 2, 3, 1])
        wide = self.node("Concat", [small, small], f"{name}.wide", axis=3)
        tall = self.node("Concat", [wide, wide], f"{name}.tall", axis=2)
        factors = self.constant(f"{name}.factors", np.array([1, 2, 2, 1], np.int64))
        sides = self.node("Shape", [small], f"{name}.sides")
        shape = self.node("Mul", [sides, factors], f"{name}.shape")
        large = self.node("Reshape", [tall, shape], f"{name}.large")
        levels = self.node("Transpose", [large], f"{name}.turned", perm=[0, 3, 1, 2])
        inputs = [levels, f"{source}.step", f"{source}.zero"]
        return self.node("DequantizeLinear", inputs, f"{name}.enlarged")

    def node(self, kind: str, inputs: list[str], output: str, **settings: object) -> str:
        self.nodes.append(
            helper.make_node(kind, inputs, [output], None, None, None, None, **settings)
        )
        return output

    def constant(self, name: str, value: Pixels) -> str:
        self.constants.append(numpy_helper.from_array(value, name))
        return name

    def scale(self, name: str, step: float, zero: int) -> list[str]:
        step_name = self.constant(f"{name}.step", np.array(step, np.float32))
        return [step_name, self.constant(f"{name}.zero", np.array(zero, np.uint8))]

    def _stored(self, name: str, whole: Pixels, steps: Pixels) -> str:
        parts = {
            name: whole,
            f"{name}.step": steps,
            f"{name}.zero": np.zeros_like(steps, whole.dtype),
        }
        inputs = [self.constant(*part) for part in parts.items()]
        return self.node("DequantizeLinear", inputs, f"{name}.real", axis=0)

    def _rounded(self, name: str, values: Tensor, last: bool = False) -> _Tensor:
        """With 0 as the lowest level, rounding is also the ReLU."""
        step = 1 / LOGIT_STEPS if last else float(np.percentile(values.numpy(), 99.995)) / 255
        scale = self.scale(name, step, 128 * last)
        levels = self.node("QuantizeLinear", [name, *scale], f"{name}.levels")
        real = levels if last else self.node("DequantizeLinear", [levels, *scale], f"{name}.real")
        return real, step, values


@torch.no_grad()
def to_graph(network: Network, examples: Tensor, steps: int, zero: int) -> bytes:
    """Levels in and out. An input level is ``zero`` plus ``steps`` times the feature."""
    graph = _Builder(network)
    turned = graph.node("Transpose", ["features"], "turned", perm=[0, 3, 1, 2])
    real = graph.node("DequantizeLinear", [turned, *graph.scale(turned, 1 / steps, zero)], "real")
    last, _, values = network.walk(graph, (real, 1 / steps, examples))
    graph.node("Transpose", [last], "verdicts", perm=[0, 2, 3, 1])
    ends = (
        [helper.make_tensor_value_info(name, TensorProto.UINT8, [1, "rows", "columns", x.shape[1]])]
        for name, x in (("features", examples), ("verdicts", values))
    )
    # The runtime would compute even what nothing reads.
    read = {"verdicts", *(name for node in graph.nodes for name in node.input)}
    nodes = [node for node in graph.nodes if node.output[0] in read]
    whole = helper.make_graph(nodes, "network", next(ends), next(ends), graph.constants)
    model = helper.make_model(whole, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return bytes(model.SerializeToString())


def load_shipped(name: str, network: Network) -> None:
    """Give a network the weights of ``name``.onnx, as they were rounded."""
    stored = {w.name: w for w in onnx.load(MODELS / f"{name}.onnx").graph.initializer}
    for key, weight in network.layers.named_parameters():
        whole, steps = (numpy_helper.to_array(stored[key + end]) for end in ("", ".step"))
        weight.data.copy_(torch.from_numpy((whole.T * steps).T.astype(np.float32)))


def inputs_of(network: Network, run: Callable[[], object]) -> Tensor:
    """All that the network is given during ``run``."""
    seen: list[Tensor] = []
    with network.register_forward_pre_hook(lambda _, given: seen.append(given[0])), torch.no_grad():
        run()
    return torch.cat(seen)
