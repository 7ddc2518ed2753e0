"""What every detector gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from grasping.errors import BadInput, suggestion
from grasping.geometry.camera import Box
from grasping.geometry.poses import Array

ANYTHING = "anything"
LEAST_SCORE = 0.3


@dataclass(frozen=True)
class Detection:
    """`box` is x0, y0, x1, y1, measured from the image's top left corner."""

    label: str
    score: float
    box: Box


class Detector(Protocol):
    @property
    def labels(self) -> tuple[str, ...]:
        """What it can find, in lower case."""

    def detect(self, rgb: Array) -> list[Detection]:
        """The objects in an 8-bit RGB image."""


@runtime_checkable
class OpenVocabulary(Protocol):
    """What a detector adds that takes any words for a label."""

    def look_for(self, label: str) -> None:
        """It is among the `labels` from now on."""


def known_label(label: str, detector: Detector, also: Iterable[str] = ()) -> str:
    """`label` as the detector spells it. `also` names objects that are known by their shape."""
    word, labels = label.strip().casefold(), [*detector.labels, *map(str.casefold, also), ANYTHING]
    if word not in labels:
        raise BadInput(f"the detector has no label '{label}'. {suggestion(word, labels)}")
    return word


def overlap(a: Box, b: Box) -> float:
    """Intersection over union."""
    shared = max(0.0, min(a[2], b[2]) - max(a[0], b[0])) * max(0.0, min(a[3], b[3]) - max(a[1], b[1]))
    return shared / ((a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1]) - shared + 1e-9)
