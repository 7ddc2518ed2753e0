"""Fetches a model's weights at a pinned revision, and keeps the ONNX network that is made from them."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grasping.errors import BadInput
from grasping.files import write_atomically
from grasping.geometry.poses import Array
from grasping.resources import cache_folder

Weights = Mapping[str, Array]
_FILE = "model.safetensors"


@dataclass(frozen=True)
class HubModel:
    """`edition` counts changes to `build`, so that a network in the cache is never an outdated one."""

    name: str
    revision: str
    megabytes: int
    build: Callable[[Weights], bytes]
    edition: int = 1

    @property
    def network(self) -> Path:
        return cache_folder() / f"{self.name.partition('/')[2]}-{self.revision[:8]}-{self.edition}.onnx"

    @property
    def by_hand(self) -> Path:
        """Where a person may put the weights on a machine with no network."""
        return cache_folder() / f"{self.name.partition('/')[2]}.safetensors"

    def session(self) -> Any:
        """On one thread, which leaves a core to the control loop."""
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4

        def opened() -> Any:
            return onnxruntime.InferenceSession(str(self.network), options, providers=["CPUExecutionProvider"])

        try:
            return opened()
        except Exception:  # it is missing or cut short, and onnxruntime's errors have no common base
            write_atomically(self.network, self._built())
            return opened()

    def _built(self) -> bytes:
        from safetensors import SafetensorError
        from safetensors.numpy import load_file

        file = self.by_hand if self.by_hand.is_file() else self._fetched()
        try:
            return self.build(load_file(file))
        except (SafetensorError, KeyError, ValueError):
            raise BadInput(
                f"{file}: these are not the weights of {self.name}. Delete the file, and try again"
            ) from None

    def _fetched(self) -> Path:
        os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
        import huggingface_hub

        logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
        try:
            return Path(huggingface_hub.hf_hub_download(self.name, _FILE, revision=self.revision))
        except Exception as error:  # the hub, its client and the network each have their errors
            raise BadInput(
                f"{self.name} could not be fetched ({type(error).__name__}). On a machine with a network, download "
                f"https://huggingface.co/{self.name}/resolve/{self.revision}/{_FILE} ({self.megabytes} MB), and put "
                f"it here as {self.by_hand}"
            ) from None
