"""The optimisation loop that every model shares: seeded, checkpointed and resumable."""

import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

_SAVED_EVERY = 200


class Muon(torch.optim.Optimizer):
    """Momentum with each update made orthogonal (Jordan et al. 2024), for the larger layers.

    It needs far fewer steps than Adam. PyTorch's own takes matrices only.
    """

    def __init__(self, kernels: list[Tensor], rate: float) -> None:
        super().__init__(kernels, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        alike: dict[int, list[tuple[Tensor, Tensor]]] = {}
        for kernel in group["params"]:
            if "momentum" not in self.state[kernel]:
                self.state[kernel]["momentum"] = torch.zeros_like(kernel)
            momentum = self.state[kernel]["momentum"].lerp_(kernel.grad, 0.07)
            update = kernel.grad.lerp(momentum, 0.93).movedim(1, -1).reshape(len(kernel), -1)
            update /= update.norm() + 1e-12
            alike.setdefault(len(kernel), []).append((kernel, update))
        for pairs in alike.values():
            turns = _orthogonalisers(torch.stack([update @ update.T for _, update in pairs]))
            for (kernel, update), turn in zip(pairs, turns, strict=True):
                weights = kernel.movedim(1, -1).mul_(1 - 0.02 * group["lr"])
                weights.sub_((turn @ update).view(weights.shape), alpha=group["lr"])


def _orthogonalisers(gram: Tensor) -> Tensor:
    """Newton-Schulz steps on the small matrices XXᵀ. They give Q, with QX nearly orthogonal."""
    identity = turn = torch.eye(gram.shape[1])
    for step in range(4):
        factor = torch.baddbmm(3.4445 * identity - 4.775 * gram, gram, gram, alpha=2.0315)
        turn = factor @ turn if step else factor
        gram = factor @ gram @ factor if step < 3 else gram
    return turn


def quick_precision() -> torch.autocast:
    """Bfloat16 where the processor has it. Emulated, it is many times slower than float32."""
    native = torch.cpu._is_avx512_bf16_supported()
    return torch.autocast("cpu", torch.bfloat16, enabled=native)


def fit(
    model: nn.Module, loss: Callable[[int], Tensor], steps: int, rate: float, checkpoint: Path
) -> None:
    """Minimise ``loss(step)``. A checkpoint that exists is resumed, or loaded if it is finished."""
    kernels: list[Tensor] = []
    rest: list[Tensor] = []
    for weight in filter(lambda weight: weight.requires_grad, model.parameters()):
        is_kernel = weight.ndim > 1 and min(weight.shape[:2]) >= 16
        (kernels if is_kernel else rest).append(weight)
    optimisers = {torch.optim.Adam(rest, rate, betas=(0.9, 0.99), fused=True): rate}
    if kernels:
        optimisers[Muon(kernels, 5 * rate)] = 5 * rate
    start = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        model.load_state_dict(saved["model"])
        for optimiser, state in zip(optimisers, saved["optimisers"], strict=True):
            optimiser.load_state_dict(state)
        start = saved["step"]
    model.train()
    began, total = time.monotonic(), 0.0
    for step in range(start, steps):
        value = loss(step)
        model.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0, error_if_nonfinite=True, foreach=True)
        for optimiser, peak in optimisers.items():
            optimiser.param_groups[0]["lr"] = peak * min(
                (step + 1) / 100, 1, 1.3 * (1 - step / steps)
            )
            optimiser.step()
        total += value.item()
        if (step + 1) % _SAVED_EVERY == 0 or step + 1 == steps:
            elapsed = time.monotonic() - began
            mean = total / (step % _SAVED_EVERY + 1)
            print(
                f"{checkpoint.stem} {step + 1}/{steps} loss {mean:.4f} {elapsed:.0f} s", flush=True
            )
            total = 0.0
            states = [optimiser.state_dict() for optimiser in optimisers]
            partial = checkpoint.with_suffix(".partial")
            torch.save(
                {"model": model.state_dict(), "optimisers": states, "step": step + 1}, partial
            )
            partial.replace(checkpoint)
    model.eval()
