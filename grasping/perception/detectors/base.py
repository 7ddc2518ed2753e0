"""What every detector gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from grasping.errors import BadInput, suggestion
from grasping.geometry.poses import Array

ANYTHING = "anything"
LEAST_SCORE = 0.3

Box = tuple[float, float, float, float]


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


def known_label(label: str, detector: Detector, also: Iterable[str] = ()) -> str:
    """`label` as the detector spells it. `also` names objects that are known by their shape."""
    word, labels = label.strip().casefold(), [*detector.labels, *map(str.casefold, also), ANYTHING]
    if word not in labels:
        raise BadInput(f"the detector has no label '{label}'. {suggestion(word, labels)}")
    return word
