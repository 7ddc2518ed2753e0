"""Writes down a short recording with Whisper (Radford et al. 2022), on this computer."""

import io
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from grasping.errors import BadInput
from grasping.extras import extra
from grasping.files import read_bytes
from grasping.geometry.poses import Array

DEFAULT = "openai/whisper-small"
_REVISIONS = {
    DEFAULT: "973afd24965f72e36ca33b3055d56a652f456b4d",
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
}
RATE, LONGEST_S = 16_000, 30.0
_MOST_BYTES, _MOST_TOKENS, _MOST_NAMES = 100_000_000, 100, 30
_LEAST_SWING = 1.6  # of loudness, between the loud and the quiet moments: a hum or a hiss has less
_LEAST_LOG_CHANCE = -1.0  # of the mean token, as in Whisper's own rule for a failed transcript
_HOUSEHOLD = "cup, mug, bottle, bowl, box, bin, shelf, tray, book, phone, remote, spoon, sponge, keys, pills, banana"
# Whisper writes on in the manner of its prompt. It may also echo that over noise, so nobody's things are named here.
_MANNER = (
    "Robot, pick up the leftmost kazoo. Um, grab that kazoo. Don't take the kazoo. Pass me the kazoo, please. "
    "Could you put the kazoo in the bowl? Uh, bring me my kazoo. Lift the kazoo. Hand me the kazoo."
)


def read_audio(path: Path) -> Array:
    """One channel at `RATE`, from WAV, FLAC, Ogg or MP3."""
    soundfile, data = extra("soundfile", "speech", "--audio"), read_bytes(path, _MOST_BYTES)
    try:
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            if not 4_000 <= (rate := file.samplerate) <= 384_000:
                raise BadInput(f"{path}: its sample rate of {rate} Hz is not one for speech")
            samples = np.nan_to_num(file.read(round(LONGEST_S * rate) + 1, "float32", always_2d=True))
    except RuntimeError:
        raise BadInput(f"{path}: not a sound file that can be read. Save it as WAV, FLAC, Ogg or MP3") from None
    if len(samples) > LONGEST_S * rate:  # the rest might take the request back
        raise BadInput(f"{path}: longer than the limit of {LONGEST_S:.0f} s")
    if not len(samples):
        raise BadInput(f"{path}: it holds no sound")
    loudest = samples[:, samples.std(axis=0).argmax()]  # channels may be dead, or in opposite phase
    sound = resample_poly(loudest - loudest.mean(), RATE, rate)
    return np.asarray(0.8 * sound / max(np.abs(sound).max(), 1e-4), np.float32)


def transcribe(sound: Array, names: Sequence[str] = (), model: str = DEFAULT) -> str:
    """Empty if nobody is heard to speak. `names` are words to expect, such as those of taught objects."""
    frames = sound[: len(sound) // 800 * 800].reshape(-1, 800).std(axis=1)
    if len(frames) < 4 or np.sort(frames)[-3] <= _LEAST_SWING * np.quantile(frames, 0.1):
        return ""
    network, processor = _loaded(model)
    import torch

    features = processor(sound, sampling_rate=RATE, return_tensors="pt").input_features
    hint = f"Things on the table: {', '.join([*names[:_MOST_NAMES], _HOUSEHOLD])}. {_MANNER}"
    english = {"language": "en", "task": "transcribe"} if network.generation_config.is_multilingual else {}
    settings = {"max_new_tokens": _MOST_TOKENS, "return_dict_in_generate": True, "output_scores": True}
    with torch.inference_mode():
        result = network.generate(features, prompt_ids=processor.get_prompt_ids(hint, "pt"), **english, **settings)
    tokens = result.sequences[0, -len(result.scores) :]
    chances = torch.cat(result.scores).log_softmax(dim=1)[torch.arange(len(tokens)), tokens]
    is_sound = chances.mean() > _LEAST_LOG_CHANCE and len(tokens) < _MOST_TOKENS
    text = str(processor.decode(tokens, skip_special_tokens=True)).strip()
    return text if is_sound and "kazoo" not in text.casefold() else ""


@cache
def _loaded(model: str) -> tuple[Any, Any]:
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    extra("torch", "speech", "--audio")
    transformers = extra("transformers", "speech", "--audio")
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    extra("huggingface_hub.utils", "speech", "--audio").enable_progress_bars()  # of the download alone
    pinned = {"revision": _REVISIONS.get(model, "main")}
    try:
        network = transformers.WhisperForConditionalGeneration.from_pretrained(model, **pinned)
        return network.float().eval(), transformers.WhisperProcessor.from_pretrained(model, **pinned)
    except Exception as error:  # the hub and the network each have their errors
        raise BadInput(
            f"--speech-model: {model} does not load ({type(error).__name__}). On a machine with a network, run "
            f"`hf download {model} --local-dir DIR`, and give that folder here"
        ) from None
