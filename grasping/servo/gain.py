"""A gain that rises as the error falls, so that the last millimetres do not take longest."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class AdaptiveGain:
    """λ(e) = (λ₀ - λ∞) exp(-s e / (λ₀ - λ∞)) + λ∞, per second, where s is the slope at e = 0."""

    near: float = 6.0
    far: float = 2.5
    slope: float = 120.0

    def __call__(self, error: float) -> float:
        span = self.near - self.far
        return self.far + (span * math.exp(-self.slope * error / span) if span > 0 else 0.0)
