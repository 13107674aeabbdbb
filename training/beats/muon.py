"""The Muon optimiser (Jordan et al. 2024) in float32; PyTorch's uses bfloat16, slow on a CPU."""

from collections import defaultdict
from collections.abc import Iterable

import torch
from training.beats.model import Tensor

MOMENTUM = 0.95
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
ADAM_RMS = 0.2  # steps are sized like Adam's, so that both can share a learning rate


def _orthogonalise(matrices: Tensor) -> Tensor:
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalise(matrices.mT).mT
    a, b, c = NEWTON_SCHULZ
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = a * matrices + (b * gram + c * gram @ gram) @ matrices
    return matrices


class Muon:
    """Steps each matrix along its orthogonalised momentum."""

    def __init__(self, matrices: Iterable[Tensor], weight_decay: float) -> None:
        self._decay = weight_decay
        self._groups: dict[tuple[int, int], list[Tensor]] = defaultdict(list)
        for matrix in matrices:
            self._groups[matrix.shape].append(matrix)
        self._momentum: dict[tuple[int, int], Tensor] = defaultdict(float)

    def step(self, learning_rate: float) -> None:
        for shape, group in self._groups.items():
            gradients = torch.stack([matrix.grad for matrix in group])
            self._momentum[shape] = MOMENTUM * self._momentum[shape] + gradients
            directions = _orthogonalise(gradients + MOMENTUM * self._momentum[shape])
            for matrix, direction in zip(group, directions, strict=True):
                change = ADAM_RMS * max(shape) ** 0.5 * direction + self._decay * matrix.data
                matrix.data -= learning_rate * change
