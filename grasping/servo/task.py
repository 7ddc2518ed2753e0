"""What every control law gives the solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics


class Task(ABC):
    """An error e(q) to bring to zero. The solver seeks joint velocities v with J v = `rate`(e), where J = ∂e/∂q."""

    weight: Array | float = 1.0

    @abstractmethod
    def error(self, kinematics: Kinematics) -> Array: ...

    @abstractmethod
    def jacobian(self, kinematics: Kinematics) -> Array: ...

    @abstractmethod
    def rate(self, error: Array) -> Array:
        """How fast the joints should make the error change, per second."""


@dataclass(frozen=True)
class Inequalities:
    """`matrix` v ≥ `least`."""

    matrix: Array
    least: Array
