"""Speaks requests in three synthetic voices in a noisy room, and counts how many `grasping ask` understands.

    pip install '.[speech]' piper-tts && python scripts/speech_trials.py benchmarks/requests.json runs/speech

The same command resumes. A request is misunderstood if anything but what was asked for would start.
"""

import argparse
import json
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig
from scipy.signal import fftconvolve, lfilter

from grasping.asking.sentences import understand, without_article
from grasping.asking.speech import DEFAULT, read_audio, transcribe

VOICES = ("en_US/ljspeech/medium/en_US-ljspeech-medium", "en_US/john/medium/en_US-john-medium")
VOICES += ("en_GB/cori/high/en_GB-cori-high",)
NOISE_DB, ECHO_DB, ECHO_S = (10, 20), -8, (0.2, 0.5)  # below the voice; and the time to fall by 60 dB


@cache
def voice(name: str) -> Any:
    return PiperVoice.load(*(hf_hub_download("rhasspy/piper-voices", f"en/{name}.onnx{end}") for end in ("", ".json")))


def spoken(text: str, number: int, file: Path) -> None:
    rng = np.random.default_rng(number)
    chunks = list(voice(VOICES[number % 3]).synthesize(text, SynthesisConfig(length_scale=rng.uniform(0.9, 1.15))))
    rate, dry = chunks[0].sample_rate, np.concatenate([chunk.audio_float_array for chunk in chunks])
    length = round(rng.uniform(*ECHO_S) * rate)
    tail = rng.normal(size=length) * np.logspace(0, -3, length)
    sound = np.pad(fftconvolve(dry, np.append(1, tail * 10 ** (ECHO_DB / 20) / np.linalg.norm(tail))), rate // 2)
    noise = lfilter([1], [1, -0.9], rng.normal(size=len(sound)))  # as from fans
    sound += noise * dry.std() / noise.std() * 10 ** (-rng.uniform(*NOISE_DB) / 20)
    soundfile.write(file, 0.5 * sound / np.abs(sound).max(), rate)


def outcome(text: str, meant: dict[str, str | None]) -> str:
    def letters(phrase: str | None) -> str:
        return "".join(filter(str.isalnum, (phrase or "").replace("that's", "that is").replace("grey", "gray")))

    request = understand(text)
    pairs = ((request.thing, meant["object"]), (request.destination, meant["destination"]))
    if request.action == meant["action"] and all(letters(without_article(a)) == letters(b) for a, b in pairs):
        return "understood"
    return "misunderstood" if request.action else "refused"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("requests", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--model", default=DEFAULT)
    given, typed, heard = parser.parse_args(), Counter[str](), Counter[str]()
    given.out.mkdir(parents=True, exist_ok=True)
    for number, meant in enumerate(json.loads(given.requests.read_text())["requests"]):
        audio, written = given.out / f"{number}.wav", given.out / f"{number}-{Path(given.model).name}.txt"
        if not written.exists():
            if not audio.exists():
                spoken(meant["text"], number, audio)
            written.write_text(transcribe(read_audio(audio), model=given.model))
        typed[outcome(meant["text"], meant)] += 1
        heard[result := outcome(written.read_text(), meant)] += 1
        if result != "understood":
            print(f"{result}: {meant['text']!r} was heard as {written.read_text()!r}", flush=True)
    print(f"typed: {dict(typed)}\nspoken: {dict(heard)}")


if __name__ == "__main__":
    main()
