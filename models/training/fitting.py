"""The optimisation loop that every model shares: seeded, checkpointed and resumable."""

import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn


class Muon(torch.optim.Optimizer):
    """Momentum with each update made orthogonal (Jordan et al. 2024), for the larger layers.

    It needs far fewer steps than Adam. PyTorch's own takes matrices only.
    """

    def __init__(self, kernels: list[Tensor], rate: float) -> None:
        super().__init__(kernels, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for kernel in group["params"]:
                momentum = self.state[kernel].setdefault("momentum", torch.zeros_like(kernel))
                momentum.lerp_(kernel.grad, 0.07)
                update = kernel.grad.lerp(momentum, 0.93).movedim(1, -1)
                x = update.reshape(len(kernel), -1)
                x = (x / (x.norm() + 1e-12)).bfloat16()
                for _ in range(4):
                    gram = x @ x.T
                    x = torch.addmm(x, gram @ gram * 2.0315 - 4.775 * gram, x, beta=3.4445)
                kernel.mul_(1 - 0.02 * group["lr"])
                kernel.sub_(x.view(update.shape).movedim(-1, 1), alpha=group["lr"])


def fit(
    model: nn.Module, loss: Callable[[int], Tensor], steps: int, rate: float, checkpoint: Path
) -> None:
    """Minimise ``loss(step)``. A checkpoint that exists is resumed, or loaded if it is finished."""
    kernels: list[Tensor] = []
    rest: list[Tensor] = []
    for weight in model.parameters():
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
        if (step + 1) % 500 == 0 or step + 1 == steps:
            elapsed = time.monotonic() - began
            mean = total / (step % 500 + 1)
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
