"""The viewer in a real browser, and its server's guards."""

import json
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
from playwright.sync_api import expect

from grasping import Grasper
from grasping.recording.playback import Playback
from grasping.web.server import Server
from grasping.web.timeline import Timeline
from grasping.web.viewer import Viewer, write_html

HOSTILE = '</script><img src=x onerror="window.hit=1">'

expect.set_options(timeout=120_000)


@contextmanager
def served(cli, *words):
    with subprocess.Popen(
        cli.line(*words), cwd=cli.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, next(line for line in process.stderr if "http://" in line).split()[-1]
        finally:
            process.kill()


def shown_time(tab):
    tab.wait_for_function("() => document.body.dataset.time == time")
    return float(tab.get_attribute("body", "data-time"))


def pictures(tab):
    return [tab.evaluate(f"() => $('{name}').toDataURL()") for name in ("camera", "outside", "errors", "speeds")]


def test_a_failed_run_is_scrubbed_and_its_first_failure_explained(cli, tab, failed_run):
    path, result = failed_run
    with served(cli, "view", path) as (_, url):
        tab.goto(url)
        expect(tab.locator("#outcome")).to_have_text("target-lost")
        end, last = shown_time(tab), pictures(tab)

        track = tab.locator("#scrub").bounding_box()
        tab.mouse.click(track["x"] + track["width"] * 1.5 / end, track["y"] + 20)
        assert shown_time(tab) == pytest.approx(1.5, abs=0.1)
        expect(tab.locator(".leaf.RUNNING text")).to_have_text("SweepHead")
        assert all(early != late for early, late in zip(pictures(tab), last, strict=True))

        before = shown_time(tab)
        tab.keyboard.press("ArrowRight")
        assert 0 < shown_time(tab) - before < 0.04
        tab.keyboard.press("Space")
        tab.wait_for_function("() => time > 2")

        tab.get_by_text("Go to the first failure").click()
        expect(tab.locator("#cause-title")).to_contain_text("ServoToGrasp failed")
        expect(tab.locator("#cause-text")).to_contain_text("The object is not where it was")
        expect(tab.locator("#cause-text")).to_contain_text("the simulator took the object away")
        expect(tab.locator(".leaf.FAILURE.blamed text")).to_have_text("ServoToGrasp")
        assert 5 < shown_time(tab) < result.robot_seconds


def test_the_one_file_page_folds_subtrees_and_shows_a_nodes_ports(cli, tab, failed_run, tmp_path):
    cli.json("view", failed_run[0], "--html", "run.html")
    tab.goto((tmp_path / "run.html").as_uri())
    tab.keyboard.press("f")
    expect(tab.locator(".leaf.blamed")).to_have_count(1)
    expect(tab.locator(".leaf", has_text="ChooseGrasp")).to_have_count(0)
    tab.locator(".node", has_text="ahead").locator(".fold").click()
    tab.locator(".leaf", has_text="ChooseGrasp").click()
    expect(tab.locator("#details")).to_contain_text("dipping")
    expect(tab.locator("#details div", has_text="distance_m")).to_contain_text("0.08")
    assert tab.evaluate("() => document.body.scrollWidth <= innerWidth && document.body.scrollHeight <= innerHeight")


def test_stop_on_the_live_page_stops_the_robot(cli, tab, tmp_path):
    (tmp_path / "restless.xml").write_text(
        '<root><BehaviorTree ID="A"><Repeat num_success="-1"><SweepHead views="{v}"/></Repeat></BehaviorTree></root>'
    )
    words = "grasp", "cup", "--tree", "restless.xml", "--view", "--record", "run.mcap", "--json"
    with served(cli, *words) as (process, url):
        tab.goto(url)
        tab.wait_for_function("() => document.body.dataset.time > 1 && $('camera').dataset.frame > 0")
        expect(tab.locator("#outcome")).to_have_text("live")
        tab.get_by_role("button", name="Stop").click()
        expect(tab.locator("#outcome")).to_have_text("interrupted")
        output, _ = process.communicate()
    assert (process.returncode, json.loads(output)["reason"]) == (130, "interrupted")
    with closing(Playback(tmp_path / "run.mcap")) as playback:
        commands = [np.abs(row).max() for _, row in Timeline(playback).overview()["lists"]["commands"]]
    assert (max(commands) > 0.5, commands[-1]) == (True, 0)
    tab.keyboard.press("Home")  # the page outlives its server
    tab.keyboard.press("Shift+ArrowRight")
    expect(tab.locator("#cause")).not_to_contain_text("cannot be shown")


def test_names_from_files_stay_text(tab, tmp_path):
    body = f"<Sequence name={quoteattr(HOSTILE)}><MoveToPose pose={quoteattr(HOSTILE)}/></Sequence>"
    (tmp_path / "tree.xml").write_text(f'<root><BehaviorTree ID="A">{body}</BehaviorTree></root>')
    with Grasper(tree=tmp_path / "tree.xml", record=tmp_path / "run.mcap") as robot:
        robot.grasp_object("cup")
    write_html(tmp_path / "run.mcap", tmp_path / "run.html")
    tab.goto((tmp_path / "run.html").as_uri())
    tab.keyboard.press("f")
    expect(tab.locator("#cause-text")).to_contain_text(HOSTILE)
    expect(tab.locator("#tree")).to_contain_text(HOSTILE[:20])
    assert tab.evaluate("() => [document.images.length, window.hit]") == [0, None]


@pytest.mark.parametrize(
    ("wrong", "status"),
    [
        ({}, 200),
        ({"path": "/stop"}, 403),
        ({"path": "/guessed/stop"}, 403),
        ({"Host": "rebound.test"}, 403),
        ({"Host": "rebound.test", "Origin": "http://rebound.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": None}, 403),
        ({"method": "GET"}, 405),
    ],
)
def test_stop_needs_the_token_and_our_own_host_and_origin(wrong, status):
    stops = []
    with Server(Viewer(lambda: stops.append(1)).routes) as server:
        url = urlsplit(server.url)
        request = {"method": "POST", "path": f"{url.path}stop", "Host": url.netloc, "Origin": f"http://{url.netloc}"}
        request = {name: value for name, value in (request | wrong).items() if value}
        with closing(HTTPConnection(url.hostname, url.port)) as connection:
            connection.request(request.pop("method"), request.pop("path"), headers=request)
            assert connection.getresponse().status == status
            assert connection.sock.getpeername()[0] == "127.0.0.1"
    assert len(stops) == (status == 200)
