"""Writing a trained network as ONNX, checked against PyTorch, and listing it in the manifest."""

import hashlib
import io
import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from quietframe.runtime.models import Model

MODELS = Path(__file__).parent.parent


def load_shipped(name: str, network: nn.Module) -> None:
    """Give a network the weights of ``name``.onnx, which ``export`` keeps under their own names."""
    stored = onnx.load(MODELS / f"{name}.onnx").graph.initializer
    weights = {
        w.name: torch.from_numpy(onnx.numpy_helper.to_array(w).copy())
        for w in stored
        if not w.name.startswith("onnx::")
    }
    # Layers that serve only a training loss are not in the graph, and start afresh.
    if unknown := network.load_state_dict(weights, strict=False).unexpected_keys:
        raise SystemExit(f"{name}.onnx is of another design: it has {unknown[0]}. Drop --shipped.")


def export(
    name: str,
    network: nn.Module,
    inputs: dict[str, Tensor],
    outputs: list[str],
    free: dict[str, dict[int, str]],
) -> None:
    """Write ``name``.onnx. ``free`` names the input axes whose size may vary."""
    stream = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(), tuple(inputs.values()), stream, input_names=list(inputs),
            output_names=outputs, dynamic_axes=free, opset_version=17, dynamo=False,
            do_constant_folding=False,
        )  # fmt: skip
    graph = stream.getvalue()
    # One item fewer than was traced also shows that the batch size is really free.
    difference = _compare(Model(name, graph), network, {k: v[1:] for k, v in inputs.items()})
    weights = sum(int(np.prod(w.dims)) for w in onnx.load_from_string(graph).graph.initializer)
    shapes = {
        key: [free.get(key, {}).get(axis, size) for axis, size in enumerate(value.shape)]
        for key, value in inputs.items()
    }
    publish(name, graph, weights, shapes, outputs, difference)


def publish(
    name: str, graph: bytes, weights: int, inputs: Mapping[str, Sequence[int | str]],
    outputs: list[str], difference: float,
) -> None:  # fmt: skip
    """Write ``name``.onnx, and its entry in the manifest."""
    (MODELS / f"{name}.onnx").write_bytes(graph)
    path = MODELS / "manifest.json"
    manifest = json.loads(path.read_text()) if path.exists() else {}
    manifest[f"{name}.onnx"] = {
        "sha256": hashlib.sha256(graph).hexdigest(),
        "weights": weights,
        "inputs": inputs,
        "outputs": outputs,
        "largest_difference_from_pytorch": float(f"{difference:.2g}"),
    }
    path.write_text(json.dumps(manifest, indent=2, sort_keys=True) + "\n")
    print(f"{name}.onnx: {len(graph):,} bytes, within {difference:.2g} of PyTorch")


@torch.no_grad()
def _compare(model: Model, network: nn.Module, inputs: dict[str, Tensor]) -> float:
    expected = network(*inputs.values())
    expected = expected if isinstance(expected, tuple) else (expected,)
    actual = model.run({name: value.contiguous().numpy() for name, value in inputs.items()})
    largest = 0.0
    for ours, theirs in zip(actual, expected, strict=True):
        np.testing.assert_allclose(ours, theirs.numpy(), rtol=1e-3, atol=2e-3)
        largest = max(largest, float(np.abs(ours - theirs.numpy()).max()))
    return largest
