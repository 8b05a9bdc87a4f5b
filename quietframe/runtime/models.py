"""Loading ONNX models, and the form in which they take planes."""

import hashlib
import os
from collections.abc import Mapping
from functools import cache
from importlib import resources

import numpy as np

from ..arrays import Floats, Pixels

# A surveillance box must call no one. The library reads this when it is imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

onnxruntime.disable_telemetry_events()


class Model:
    """An ONNX graph that runs on the calling thread, and is safe to call from several."""

    def __init__(self, name: str, graph: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self.inputs = [entry.name for entry in self._session.get_inputs()]
        self.name = f"{name}@{hashlib.sha256(graph).hexdigest()[:12]}"

    def run(self, inputs: Mapping[str, Pixels]) -> list[Floats]:
        """Return the outputs, given at least the inputs that the graph declares."""
        return list(self._session.run(None, {name: inputs[name] for name in self.inputs}))


@cache
def bundled(name: str) -> Model:
    """One of the models that ship in the package."""
    return Model(name, (resources.files("quietframe_models") / f"{name}.onnx").read_bytes())


def model_input(patches: Floats) -> Floats:
    """N×C×H×W planes as the models read them: three channels, within the range they know."""
    if patches.shape[1] == 3:
        return np.clip(patches, -400, 840, order="C")
    colour = np.zeros((len(patches), 3, *patches.shape[2:]), np.float32)
    np.clip(patches[:, 0] * np.float32(3**0.5), -400, 840, out=colour[:, 0])
    return colour
