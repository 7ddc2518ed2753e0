import json
import resource
import subprocess
import tomllib
from collections import defaultdict
from contextlib import closing

import cv2
import foxglove.messages
import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.reader import make_reader
from mcap.writer import Writer
from mcap_protobuf.decoder import DecoderFactory

from grasping import BadInput, Grasper
from grasping.perception.detection.base import overlap
from grasping.recording import topics
from grasping.recording.playback import Playback
from grasping.web.timeline import Timeline


def lists(path):
    with closing(Playback(path)) as playback:
        return Timeline(playback).overview()["lists"]


def rewrite(source, copy, version="1"):
    """As another tool would: compressed, and in chunks of its own."""
    with source.open("rb") as stream, copy.open("wb") as out:
        writer, channels = Writer(out), {}
        writer.start()
        writer.add_metadata(topics.METADATA, {"version": version})
        for _, channel, message in make_reader(stream).iter_messages():
            if channel.id not in channels:
                channels[channel.id] = writer.register_channel(channel.topic, channel.message_encoding, 0)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()


def test_the_mcap_library_reads_the_run_in_foxgloves_schemas(failed_run):
    path, result = failed_run
    read, schemas, factory = defaultdict(list), {}, DecoderFactory()
    with path.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        for schema, channel, message in reader.iter_messages():
            decode = factory.decoder_for(channel.message_encoding, schema) or json.loads
            read[channel.topic].append(decode(message.data))
            schemas[channel.topic] = schema.name
        files = {attachment.name: attachment.data.decode() for attachment in reader.iter_attachments()}
    assert {topic for topic, name in schemas.items() if not name.startswith("foxglove.")} == set(topics.JSON_SCHEMAS)
    assert cv2.imdecode(np.frombuffer(read["/camera/image"][0].data, np.uint8), 1).shape == (480, 640, 3)
    assert any(text.text.startswith("cup ") for found in read["/camera/detections"] for text in found.texts)
    assert len(read["/joints"]) == len(read["/commands"]) == len(read["/hand"]) >= 30 * result.robot_seconds
    target = read["/target"][0].pose.position
    assert (target.x, target.y, target.z) == pytest.approx((0.65, 0, 0.805), abs=0.01)
    assert min(error["distance_m"] for error in read["/servo/error"]) < 0.12
    assert any("mm across" in change.get("ports", {}).get("plan", "") for change in read["/tree"])
    assert (read["/request"][0]["seed"], read["/result"][0]["message"]) == (3, result.message)
    assert tomllib.loads(files["profile.toml"])["name"] == "mbot"
    assert "<ServoToGrasp" in files["grasp.xml"]


def test_each_message_fits_the_schema_that_foxgloves_own_sdk_publishes(failed_run):
    def described(data):
        pool = descriptor_pool.DescriptorPool()
        for file in descriptor_pb2.FileDescriptorSet.FromString(data).file:
            pool.Add(file)
        return pool

    def fields(kind):
        return {(kind.name, each.name, each.number, each.type, each.is_repeated) for each in kind.fields}.union(
            *(fields(each.message_type) for each in kind.fields if each.message_type)
        )

    published = {}
    with failed_run[0].open("rb") as stream:
        for schema, _, message in make_reader(stream).iter_messages():
            if schema.encoding != "protobuf":
                continue
            if schema.name not in published:
                theirs = getattr(foxglove.messages, schema.name.removeprefix("foxglove.")).get_schema()
                kind, ours = (described(each.data).FindMessageTypeByName(schema.name) for each in (theirs, schema))
                assert fields(ours) <= fields(kind)
                published[schema.name] = message_factory.GetMessageClass(kind)
            read = published[schema.name].FromString(message.data)
            read.DiscardUnknownFields()
            assert read.ByteSize() == len(message.data)
    assert len(published) == 8


def test_recording_changes_nothing_and_a_grasp_is_small(tmp_path):
    with Grasper() as plain, Grasper(record=tmp_path / "run.mcap") as recorded:
        assert recorded.grasp_object("cup") == plain.grasp_object("cup")
    assert (tmp_path / "run.mcap").stat().st_size < 20e6


def test_after_a_kill_all_but_the_last_second_opens(cli, tmp_path):
    with subprocess.Popen(
        cli.line("grasp", "cup", "--record", tmp_path / "run.mcap"), stderr=subprocess.PIPE, text=True
    ) as run:
        reached = float(next(line for line in run.stderr if "MoveToPregrasp" in line).split()[0])
        run.kill()
    opened = lists(tmp_path / "run.mcap")
    assert opened["results"] == []
    assert opened["joints"][-1][0] > reached - 1


def test_on_a_full_disk_the_robot_carries_on_and_what_fitted_opens(cli, tmp_path):
    done = subprocess.run(
        cli.line("grasp", "cup", "--record", tmp_path / "run.mcap"),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1_200_000, 1_200_000)),
    )
    before = done.stderr[: done.stderr.index("The recording ends here")].splitlines()[-2]
    assert (done.returncode, done.stderr.count("run.mcap")) == (0, 1)
    assert lists(tmp_path / "run.mcap")["joints"][-1][0] > float(before.split()[0]) - 1


def test_a_recording_cut_anywhere_opens_up_to_the_cut(failed_run, tmp_path):
    data, whole, ends = failed_run[0].read_bytes(), lists(failed_run[0])["joints"], []
    for size in np.sort(np.random.default_rng(0).integers(60_000, len(data), 12)):
        (tmp_path / "cut.mcap").write_bytes(data[:size])
        joints = lists(tmp_path / "cut.mcap")["joints"]
        assert joints == whole[: len(joints)]
        ends.append(len(joints))
    assert ends == sorted(ends)
    assert ends[-1] > len(whole) / 2


def test_a_copy_that_another_tool_compressed_reads_the_same(failed_run, tmp_path):
    rewrite(failed_run[0], tmp_path / "packed.mcap")
    assert lists(tmp_path / "packed.mcap") == lists(failed_run[0])


def test_what_is_no_recording_of_ours_is_refused_by_name(failed_run, tmp_path):
    rewrite(failed_run[0], tmp_path / "newer.mcap", version="2")
    (tmp_path / "text.mcap").write_text("notes")
    (tmp_path / "other.mcap").write_bytes(topics.MAGIC)
    for name, cause in (("newer", "version"), ("text", "not an MCAP"), ("other", "holds no run"), ("gone", "no such")):
        with pytest.raises(BadInput, match=f"{name}.mcap: .*{cause}"):
            Playback(tmp_path / f"{name}.mcap")


def test_neither_bad_input_nor_a_wrong_name_costs_a_file(tmp_path):
    (tmp_path / "scene.toml").write_text("version = 1")
    with pytest.raises(BadInput, match="not overwritten"):
        Grasper(record=tmp_path / "scene.toml")
    (tmp_path / "old.mcap").write_bytes(topics.MAGIC + b"earlier")
    with Grasper(record=tmp_path / "old.mcap") as robot, pytest.raises(BadInput):
        robot.grasp_object("cpu")
    assert (tmp_path / "old.mcap").read_bytes().endswith(b"earlier")


def test_the_frame_of_a_heap_gets_each_things_mask_and_the_chosen_grasp(tmp_path):
    with Grasper("panda", record=tmp_path / "heap.mcap") as robot:
        robot.grasp_object("anything", timeout=0.6)
        things, stamp = robot.context.target.in_view, robot.context.target.found.view.frame.stamp
    with (tmp_path / "heap.mcap").open("rb") as stream:
        reader = make_reader(stream, decoder_factories=[DecoderFactory()])
        drawn = [row[3] for row in reader.iter_decoded_messages(topics=[topics.DETECTIONS])]
    assert {round(each.timestamp.ToNanoseconds() / 1e9, 3) for each in drawn} == {round(max(stamp, 0), 3)}
    lines = [np.array([(point.x, point.y) for point in line.points]) for each in drawn for line in each.points]
    assert len(things) >= 3
    for thing in things:
        assert (
            max(overlap((*line.min(axis=0), *line.max(axis=0)), thing.detection.box) for line in lines if len(line) > 5)
            > 0.8
        )
    grasp = [len(line.points) for each in drawn for line in each.points if line.thickness == 3]
    assert grasp == [4, 2]  # the fingers and the approach, whatever else is drawn on that frame
