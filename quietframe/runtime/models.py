"""Loading ONNX models."""

import hashlib
import os
from collections.abc import Mapping
from functools import cache
from importlib import resources

from ..arrays import Floats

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

    def run(self, inputs: Mapping[str, Floats]) -> list[Floats]:
        """Return the outputs, given at least the inputs that the graph declares."""
        return list(self._session.run(None, {name: inputs[name] for name in self.inputs}))


@cache
def bundled(name: str) -> Model:
    """One of the models that ship in the package."""
    return Model(name, (resources.files("quietframe_models") / f"{name}.onnx").read_bytes())
