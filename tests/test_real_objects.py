"""Pretrained networks and phrases, on real photos."""

import json
import re

import numpy as np
import pytest

from grasping.cli.photo import DepthFlags, Study
from grasping.cli.sources import Source
from grasping.errors import BadInput
from grasping.perception.camera.image_file import read_rgb
from grasping.perception.detection import load_detector
from grasping.perception.detection.base import overlap
from grasping.perception.detection.coco import CocoDetector
from grasping.perception.naming.finder import Finder
from grasping.perception.naming.library import Library
from grasping.perception.networks.detr import DETR, positions
from grasping.perception.networks.dinov2 import DINOV2
from grasping.perception.networks.graph import normalised

WHITE_CUP, DARK_CUP, MUSTARD, CRACKERS = (
    (268, 208, 352, 290),
    (171, 147, 237, 239),
    (253, 40, 315, 156),
    (412, 155, 568, 322),
)


def files(data, frame):
    folder = data / "rgbd/tabletop"
    return folder / f"{frame}-rgb.png", folder / f"{frame}-depth.png", folder / "camera.yaml"


def flags(data, frame):
    return [word for pair in zip(("--rgb", "--depth", "--camera"), files(data, frame), strict=True) for word in pair]


@pytest.fixture(scope="module")
def locate(data):
    study, detector = Study("mbot", None, None), CocoDetector()

    def look(text, frame=0):
        rgb, depth, camera = files(data, frame)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("grasping.cli.photo.photo_detector", lambda _: detector)  # it remembers each frame
            photo = study.look(Source(rgb, camera, None), None, DepthFlags(depth, None, None, True), text, None, None)
        return [study.described(each, None) for each in photo.objects], study.failure

    return look


@pytest.mark.parametrize("frame", ["0", "4", "7"])
def test_the_default_finds_each_cup_and_bottle_and_sizes_it_to_a_centimetre(data, locate, frame):
    listed = json.loads((data / "rgbd/tabletop/reference.json").read_text())[frame]["objects"]
    for label in ("cup", "bottle"):
        objects, wanted = locate(label, frame)[0], [item for item in listed if item["label"] == label]
        assert len(objects) == len(wanted)
        for item in wanted:
            (found,) = (each for each in objects if overlap(each["box"], item["box"]) > 0.8)
            assert found["height"] == pytest.approx(item["height"], abs=0.01)
            assert found["width"] == pytest.approx(item.get("width", found["width"]), abs=0.01)
            assert np.linalg.norm(found["base"] - item.get("base", found["base"])) < 0.01


@pytest.mark.parametrize(
    ("text", "box"),
    [
        ("The White Mug", WHITE_CUP),
        ("the leftmost cup", DARK_CUP),
        ("the cup on the right", WHITE_CUP),
        ("the tallest one", CRACKERS),
        ("the cup next to the white bowl", WHITE_CUP),
        ("the cup left of the bottle", DARK_CUP),
        ("the yellow bottle behind the white cup", MUSTARD),
    ],
)
def test_a_phrase_picks_out_one_thing_on_a_real_table(locate, text, box):
    (found,), failure = locate(text)
    assert failure is None and overlap(found["box"], box) > 0.6


@pytest.mark.parametrize("text", ["the red cup", "the cup behind the bottle", "the cup next to the banana"])
def test_what_no_thing_fits_is_not_found(locate, text):
    objects, failure = locate(text)
    assert (objects, failure.reason) == ([], "not-found")


def test_the_command_names_its_model_and_says_what_it_sees_when_two_fit(cli, data, locate):
    done = cli("locate", "the cup", *flags(data, 0), "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["reason"], len(result["objects"])) == (1, "ambiguous", 2)
    assert "detecting with" in done.stderr and re.search("a black cup .* a white cup", done.stderr)
    assert locate("the cups")[1] is None


def test_offline_it_says_what_to_fetch_and_where_to_put_it(cli, data, tmp_path):
    offline = {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path / "hf"), "XDG_CACHE_HOME": str(tmp_path)}
    message = cli.json("locate", "cup", *flags(data, 4), status=2, env=offline)["message"]
    place = tmp_path / "grasping/detr-resnet-50.safetensors"
    assert f"{DETR.revision}/model.safetensors" in message and message.endswith(str(place))


def test_weights_that_were_put_there_by_hand_are_checked(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    DINOV2.by_hand.write_text("<html>Sign in</html>")
    with pytest.raises(BadInput, match="not the weights of facebook/dinov2-small"):
        DINOV2.session()


@pytest.mark.extras
def test_our_networks_compute_what_transformers_does(data):
    import torch

    rgb = read_rgb(files(data, 0)[0])
    theirs, image = load_detector(f"hf:{DETR.name}"), normalised(rgb[:470, :600])[None]
    assert [each.label for each in theirs.detect(rgb)].count("cup") == 2
    chances, boxes = DETR.session().run(["chances", "boxes"], {"image": image, "positions": positions(15, 19)})
    with torch.inference_mode():
        from transformers import AutoModel

        wanted, crop = theirs._model(torch.tensor(image)), np.ascontiguousarray(image[..., :168, :224])
        tokens = AutoModel.from_pretrained(DINOV2.name)(torch.tensor(crop)).last_hidden_state.numpy()
    assert np.abs(chances - wanted.logits.softmax(-1).numpy()).max() < 1e-3
    assert np.abs(boxes - wanted.pred_boxes.numpy()).max() < 1e-3
    assert np.abs(DINOV2.session().run(None, {"images": crop})[0] - tokens).max() < 1e-2


def tiny_owl(transformers):
    letters = [letter + end for end in ("", "</w>") for letter in "abcdefghijklmnopqrstuvwxyz"]
    vocabulary = {word: index for index, word in enumerate([*letters, "<|startoftext|>", "<|endoftext|>"])}
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    text, vision = sizes | {"vocab_size": len(vocabulary)}, sizes | {"image_size": 64, "patch_size": 16}
    model = transformers.Owlv2ForObjectDetection(
        transformers.Owlv2Config(text_config=text, vision_config=vision, projection_dim=16)
    )
    for layer in (model.box_head.dense2, model.class_head.logit_shift, model.class_head.logit_scale):
        layer.weight.data.zero_()  # so each box is its own patch of the padded square
    tokenizer = transformers.CLIPTokenizer(vocab=vocabulary, merges=[], model_max_length=16)
    images = transformers.Owlv2ImageProcessor(size={"height": 64, "width": 64})
    return model, transformers.Owlv2Processor(images, tokenizer)


def tiny_dino(transformers):
    words = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "pill", "jar", "bowl"]
    vocabulary = {word: index for index, word in enumerate(words)}
    vocabulary |= {f"unused{index}": index for index in range(len(words), 1012)} | {".": 1012}
    backbone = transformers.SwinConfig(embed_dim=8, depths=[1] * 4, num_heads=[1] * 4, out_indices=[2, 3, 4])
    text = transformers.BertConfig(vocab_size=1013, hidden_size=16, num_hidden_layers=1, num_attention_heads=2)
    sizes = {"d_model": 32, "encoder_layers": 1, "decoder_layers": 2, "encoder_ffn_dim": 16, "decoder_ffn_dim": 16}
    config = transformers.GroundingDinoConfig(backbone_config=backbone, text_config=text, num_queries=8, **sizes)
    images = transformers.GroundingDinoImageProcessor(size={"shortest_edge": 128, "longest_edge": 200})
    processor = transformers.GroundingDinoProcessor(images, transformers.BertTokenizer(vocab=vocabulary))
    return transformers.GroundingDinoForObjectDetection(config), processor


@pytest.mark.extras
@pytest.mark.parametrize("tiny", [tiny_owl, tiny_dino])
def test_a_zero_shot_detector_takes_its_labels_from_the_phrase(tiny, tmp_path):
    """With random weights, this checks the plumbing and no more."""
    import torch
    import transformers

    torch.manual_seed(0)
    for part in tiny(transformers):
        part.save_pretrained(tmp_path)
    detector, rgb = load_detector(f"hf:{tmp_path}"), np.random.default_rng(0).integers(0, 255, (90, 120, 3), np.uint8)
    assert detector.detect(rgb) == []
    phrase = Finder(detector, Library()).phrase("the red pill jar behind the bowl")
    assert (phrase.colours, detector.labels) == (("red",), ("pill jar", "bowl"))
    found = detector.detect(rgb)
    assert found and {each.label for each in found} <= {"pill jar", "bowl"}
    boxes = np.array([each.box for each in found])
    assert np.all((boxes >= 0) & (boxes <= (120, 90, 120, 90)))
    if tiny is tiny_owl:  # it pads the image to a square, so its patches are 30 pixels each way
        assert boxes[boxes[:, 1] < 50, 3] - boxes[boxes[:, 1] < 50, 1] == pytest.approx(30, abs=1)
