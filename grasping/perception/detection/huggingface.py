"""Any object detector on the Hugging Face hub, or in a folder laid out like one: with fixed labels, or zero-shot."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from grasping.errors import BadInput
from grasping.geometry.poses import Array
from grasping.perception.detection.base import LEAST_SCORE, Detection, Detector, overlap
from grasping.perception.detection.triton import settle_triton

_LEAST_SCORE = 0.5  # DETR gives every one of its hundred guesses a score, and many of the wrong ones pass 0.3
_MOST_LABELS, _MOST_BOXES = 16, 50
_ONE_PROMPT = ("grounding-dino", "mm-grounding-dino")  # these read a sentence, and score each box by its words


def load_from_hub(name: str) -> Detector:
    with _loading(name) as transformers:
        kind = type(transformers.AutoConfig.from_pretrained(name, trust_remote_code=False))
        is_zero_shot = kind in transformers.MODEL_FOR_ZERO_SHOT_OBJECT_DETECTION_MAPPING
    return ZeroShotDetector(name) if is_zero_shot else HuggingFaceDetector(name)


@contextmanager
def _loading(name: str) -> Iterator[Any]:
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    settle_triton()
    try:
        import transformers
    except ImportError:
        raise BadInput(f"hf:{name} needs Transformers: install the 'hf' extra") from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        yield transformers
    except Exception as error:  # the hub, the network and the model's own code each have their errors
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:160]
        raise BadInput(f"hf:{name}: it does not load as an object detector: {cause}") from None


class HuggingFaceDetector:
    def __init__(self, name: str) -> None:
        with _loading(name) as transformers:
            self._processor = transformers.AutoImageProcessor.from_pretrained(name, trust_remote_code=False)
            self._model = transformers.AutoModelForObjectDetection.from_pretrained(name, trust_remote_code=False).eval()
        self._names = {index: label.casefold() for index, label in self._model.config.id2label.items()}
        self.labels = tuple(label for label in self._names.values() if label != "n/a")

    def detect(self, rgb: Array) -> list[Detection]:
        import torch

        with torch.inference_mode():
            outputs = self._model(**self._processor(images=rgb, return_tensors="pt", input_data_format="channels_last"))
        found = self._processor.post_process_object_detection(outputs, _LEAST_SCORE, [rgb.shape[:2]])[0]
        boxes = found["boxes"].numpy().clip(0, rgb.shape[1::-1] * 2).tolist()
        rows = zip(found["labels"].tolist(), found["scores"].tolist(), boxes, strict=True)
        return [Detection(self._names[kind], score, tuple(box)) for kind, score, box in rows]


class ZeroShotDetector:
    """Such as OWLv2 or Grounding DINO. Its labels are the words that were last asked for.

    Their scores run lower than a trained detector's, so the least that counts is reported as 0.6.
    """

    labels: tuple[str, ...] = ()

    def __init__(self, name: str) -> None:
        with _loading(name) as transformers:
            self._processor = transformers.AutoProcessor.from_pretrained(name, trust_remote_code=False)
            kind = transformers.AutoModelForZeroShotObjectDetection
            self._model = kind.from_pretrained(name, trust_remote_code=False).eval()

    def look_for(self, label: str) -> None:
        self.labels = (*(each for each in self.labels if each != label), label)[-_MOST_LABELS:]

    def detect(self, rgb: Array) -> list[Detection]:
        if self._model.config.model_type in _ONE_PROMPT:
            found = [each for label in self.labels for each in self._asked(rgb, [label], f"{label}.")]
        else:
            found = (
                self._asked(rgb, list(self.labels), [[f"a {label}" for label in self.labels]]) if self.labels else []
            )
        kept: list[Detection] = []
        for each in sorted(found, key=lambda each: -each.score)[:_MOST_BOXES]:
            kept += [each] * all(other.label != each.label or overlap(each.box, other.box) < 0.5 for other in kept)
        return kept

    def _asked(self, rgb: Array, labels: list[str], text: object) -> list[Detection]:
        import torch

        with torch.inference_mode():
            outputs = self._model(**self._processor(images=rgb, text=text, return_tensors="pt", truncation=True))
        post_process = self._processor.post_process_grounded_object_detection
        found = post_process(outputs, threshold=LEAST_SCORE, target_sizes=[rgb.shape[:2]])[0]
        boxes = found["boxes"].numpy().clip(0, rgb.shape[1::-1] * 2).tolist()
        scores = np.interp(found["scores"].numpy(), (LEAST_SCORE, 1), (0.6, 1)).tolist()
        names = [labels[0]] * len(boxes) if len(labels) == 1 else [labels[index] for index in found["labels"]]
        rows = zip(names, scores, boxes, strict=True)
        return [Detection(name, score, tuple(box)) for name, score, box in rows if box[0] < box[2] and box[1] < box[3]]
