"""The recurrent denoiser's two networks, in one description that also makes their graphs."""

from typing import Protocol, TypeVar

from torch import Tensor, nn
from torch.nn import functional

from quietframe.denoisers.temporal import gate, shrinkage

Value = TypeVar("Value")


class Steps(Protocol[Value]):
    """What a network is made of. All but its last layer end in a ReLU."""

    def layer(self, name: str, x: Value) -> Value: ...

    def join(self, name: str, fine: Value, coarse: Value) -> Value:
        """The sum, with ``coarse`` enlarged twofold."""


class Network(nn.Module):
    """Its layers are given as inputs, outputs and size. A 2×2 layer halves the scale."""

    def __init__(self, **layers: tuple[int, int, int]) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        for name, (inputs, outputs, size) in layers.items():
            layer = nn.Conv2d(inputs, outputs, size, 2 if size == 2 else 1, (size - 1) // 2)
            nn.init.kaiming_normal_(layer.weight)
            layer.weight.data *= 0.05 if name == "out" else 0.8
            self.layers[name] = layer

    def walk(self, steps: Steps[Value], x: Value) -> Value:
        raise NotImplementedError

    def layer(self, name: str, x: Tensor) -> Tensor:
        x = self.layers[name](x)
        return x if name == "out" else x.relu()

    def join(self, name: str, fine: Tensor, coarse: Tensor) -> Tensor:
        return fine + functional.interpolate(coarse, scale_factor=2, mode="nearest")

    def forward(self, x: Tensor) -> Tensor:
        """Within what 8 bits hold. The gradient passes as if there were no bounds."""
        x = self.walk(self, x).float()
        return x + (x.clamp(-128 / gate.LOGIT_STEPS, 127 / gate.LOGIT_STEPS) - x).detach()


class Gate(Network):
    """For each quad of a cell, the log odds that it moved, and that its noise repeats."""

    def __init__(self) -> None:
        super().__init__(
            read=(gate.FEATURES, 16, 1), around=(16, 16, 3), mix=(16, 16, 1), out=(16, 8, 1)
        )
        self.layers["out"].bias.data[:] = -1.5

    def walk(self, steps: Steps[Value], x: Value) -> Value:
        for name in self.layers:
            x = steps.layer(name, x)
        return x


class Shrinker(Network):
    """A U-Net at 1/4, 1/8 and 1/16 scale: each coefficient's log odds of staying, and an addend."""

    def __init__(self, light: bool = False) -> None:
        reach, few, many = (1, 16, 32) if light else (3, 48, 64)
        wide, deep = (many, many, 3), (many, many, 2)
        super().__init__(
            read=(shrinkage.FEATURES, few, reach), down=(few, many, 2), middle1=wide, middle2=wide,
            deeper=deep, coarse1=wide, coarse2=wide, middle3=wide, up=(many, few, 1),
            fine=(few, few, 3), out=(few, 2 * shrinkage.SAMPLES, 1),
        )  # fmt: skip
        self.layers["out"].bias.data[:] = 0
        self.layers["out"].bias.data[list(shrinkage.MEANS)] = 3

    def walk(self, steps: Steps[Value], x: Value) -> Value:
        def chain(x: Value, *names: str) -> Value:
            for name in names:
                x = steps.layer(name, x)
            return x

        fine = chain(x, "read")
        middle = chain(fine, "down", "middle1", "middle2")
        middle = steps.join("middles", middle, chain(middle, "deeper", "coarse1", "coarse2"))
        return chain(steps.join("fines", fine, chain(middle, "middle3", "up")), "fine", "out")
