"""Phrases and sentences, typed and spoken."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grasping import BadInput, Grasper
from grasping.asking.sentences import understand, without_article
from grasping.asking.speech import read_audio, transcribe
from grasping.drivers.sim.scene import Scene
from grasping.perception.naming.phrases import read_phrase

NOUNS = ("cup", "bowl", "orange", "knife", "cell phone", "red cereal box", "my pills")
REQUESTS = json.loads(Path(__file__).with_name("requests.json").read_text())["requests"]
TWO_CUPS = """
[[objects]]
model = "tall-mug"
at = [-0.12, 0.02]
colour = [0.1, 0.2, 0.8]
[[objects]]
model = "tall-mug"
at = [0.06, 0.1]
colour = [0.8, 0.1, 0.1]
[[objects]]
model = "bin"
at = [0.42, 0.05]
"""


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Mugs", ("cup", (), (), None, False)),
        ("a cup", ("cup", (), (), None, False)),
        ("the knives", ("knife", (), (), None, True)),
        ("the orange", ("orange", (), (), None, True)),
        ("orange cup", ("cup", ("orange",), (), None, True)),
        ("the red cereal box", ("red cereal box", (), (), None, True)),
        ("those pills", ("my pills", (), (), None, True)),
        ("the left-most phone", ("cell phone", (), ("leftmost",), None, True)),
        ("the tallest", ("anything", (), ("tallest",), None, True)),
        ("the gray one at the back", ("anything", ("grey",), ("furthest",), None, True)),
        ("the cup on the left of the bowl", ("cup", (), (), "left of", True)),
        ("cup that is in front of my pills", ("cup", (), (), "in front of", True)),
    ],
)
def test_a_phrase_is_read_word_by_word(text, meaning):
    phrase = read_phrase(text, NOUNS)
    assert (phrase.noun, phrase.colours, phrase.extremes, phrase.relation, phrase.definite) == meaning


@pytest.mark.parametrize("text", ["the dirty cup", "not the cup", "cup or bowl", "the", "red", "cup behind", "", "cpu"])
def test_no_word_of_a_phrase_is_passed_over(text):
    with pytest.raises(BadInput):
        read_phrase(text, NOUNS)


def test_requests_are_understood_or_refused_and_never_mistaken():
    refused = []
    for meant in REQUESTS:
        request = understand(meant["text"])
        if request.action:
            thing = meant["object"] and meant["object"].replace("that's", "that is")
            read = request.action, without_article(request.thing), without_article(request.destination)
            assert read == (meant["action"], thing, meant["destination"]), meant["text"]
        elif meant["action"]:
            refused.append(meant["text"])
    assert len(refused) <= 4, refused


@pytest.mark.parametrize(
    "text",
    [
        "don’t take the cup",
        "dont grab the cup",
        "take the cup? No.",
        "take the cup, not the red one",
        "take the cup and the bottle",
        "she said take the cup",
        "I put the cup in the bowl",
        "I want the cup washed",
        "pick up the cup in a minute",
        "pick up the cup at 5",
        "put the cup in the bowl on the shelf",
        "put the cup next to the bowl",
        "bring the cup to the kitchen",
        "clear everything except the cup",
        "empty the cup",
        "take a break",
        "talk to me",
        "take the cup over there",
        "Thanks for watching!",
    ],
)
def test_what_is_no_plain_request_asks_for_nothing(text):
    assert understand(text).action is None


@given(
    st.sampled_from([each["text"] for each in REQUESTS]), st.sampled_from(["Do not {}", "Never {}", "{} Cancel that."])
)
def test_any_request_that_is_negated_or_withdrawn_asks_for_nothing(text, form):
    assert understand(form.format(text)).action is None


def test_where_a_thing_is_to_be_taken_from_stays_in_its_phrase():
    assert understand("take the cup out of the bin").phrase == "the cup from the bin"


def test_a_dry_run_says_what_was_understood_and_a_refusal_starts_no_robot(cli):
    said = cli.json("ask", "Put the red cup in the bowl.", "--dry-run", "--robot", "none")
    assert [said[key] for key in ("action", "object", "destination")] == ["place", "red cup", "bowl"]
    refused = cli.json("ask", "don't take the cup", "--robot", "none", status=1)
    assert (refused["action"], refused["reason"]) == (None, "not-understood")
    assert "cannot hand things over" in cli.refusal("ask", "bring me the cup")


def test_asked_for_the_red_cup_it_puts_that_one_in_the_bin(cli, tmp_path):
    (tmp_path / "cups.toml").write_text(TWO_CUPS)
    result = cli.json("ask", "could you put the red mug in the bin", "--scene", "cups.toml")
    assert (result["action"], result["referee"]["object"], result["referee"]["put"]) == ("place", 1, True)


def test_when_two_fit_the_robot_says_what_it_sees_and_touches_neither():
    import tomllib

    with Grasper(scene=Scene.model_validate(tomllib.loads(TWO_CUPS))) as robot:
        before, result = robot.get_eef_pose(), robot.grasp_object("the cup")
        assert (result.reason, result.attempts) == ("ambiguous", 1)
        assert result.message.index("a blue cup") < result.message.index("a red cup")
        assert robot.get_eef_pose() == pytest.approx(before, abs=0.005)


@pytest.mark.extras
def test_a_spoken_request_is_understood_and_noise_is_not(tmp_path):
    import subprocess

    import soundfile

    subprocess.run(["espeak-ng", "-s", "140", "-w", tmp_path / "mono.wav", "Put the red cup in the box."], check=True)
    voice, rate = soundfile.read(tmp_path / "mono.wav")
    soundfile.write(tmp_path / "quiet.flac", 0.05 * np.column_stack([0 * voice, voice]), rate)
    request = understand(transcribe(read_audio(tmp_path / "quiet.flac"), model="openai/whisper-base"))
    assert (request.action, request.thing, request.destination) == ("place", "the red cup", "the box")
    assert transcribe(np.random.default_rng(0).normal(0, 0.2, 32_000).astype(np.float32)) == ""
    soundfile.write(tmp_path / "long.wav", np.zeros(31 * 8000), 8000)
    (tmp_path / "text.wav").write_text("cup")
    for name, cause in (("long", "longer than the limit"), ("text", "not a sound file")):
        with pytest.raises(BadInput, match=f"{name}.wav: {cause}"):
            read_audio(tmp_path / f"{name}.wav")
