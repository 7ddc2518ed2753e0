"""The command that measures the manual's figures."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

from grasping.bench.rows import Outcome, Row
from grasping.resources import SHIPPED

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "scripts/figures"))

from catalogue import Entry, entries  # noqa: E402
from measuring import Bench, counted  # noqa: E402
from record import Record  # noqa: E402
from tables import filled, upper_bound  # noqa: E402

PAGE = "<!-- figures: totals -->\nold<!-- end -->\nkept\n<!-- figures: a -->\n<!-- end -->"


def group(*outcomes):
    return [{"tree": "grasp", "case": ""} | counted([Row("", "grasp", "", 0, 0, "", 0, "", each) for each in outcomes])]


def test_the_upper_bound_is_clopper_and_pearsons():
    assert upper_bound(0, 300) == pytest.approx(1 - 0.05 ** (1 / 300))
    assert upper_bound(1, 10) == pytest.approx(0.3942, abs=1e-4)


def test_a_page_counts_false_successes_and_marks_misses_and_gaps(tmp_path):
    ours, baseline = Entry("a", "x", "Ours", "erl", least=0.9), Entry("a", "y", "Theirs", "erl", is_baseline=True)
    good, false = Outcome(True, True, robot_seconds=9.0), Outcome(ok=True, false_success=True, hit="item1 item2 table")
    record = Record(tmp_path / "figures.jsonl")
    record.add(ours, "abc1234", group(good, good, false, Outcome(reason="no-path")))
    record.add(baseline, "abc1234", group(false))
    page = filled(PAGE, [ours, baseline, Entry("a", "z", "Later", run="true")], Record(tmp_path / "figures.jsonl"))
    assert "| Both | 4 | 2 | 1 | 75.14% |" in page and "commit abc1234" in page
    assert (
        "| Ours | 2/4 (50%) | 90%, **missed** | 9.0 s | **1** | 1 `false-success`, 1 `no-path`; touched another "
        in page
    )
    assert "Later: not measured" in page and "kept" in page and "old" not in page


def test_a_result_counts_only_for_its_own_command_and_commit(tmp_path):
    entry, record = Entry("a", "x", "Ours", "erl"), Record(tmp_path / "figures.jsonl")
    record.add(entry, "abc1234", ["line"])
    assert (record.result(entry), record.result(replace(entry, count=2))) == (["line"], None)
    record.keep_only("def5678")
    assert record.result(entry) is None


def test_a_suite_is_run_and_counted_and_a_missing_folder_is_named(tmp_path, monkeypatch):
    (tmp_path / "one.toml").write_text('objects = ["orange"]\npositions = [[0.0, 0.1]]')
    monkeypatch.setattr("measuring.PROGRAMS", {"grasping": str(Path(sys.executable).with_name("grasping"))})
    (counts,) = Bench(tmp_path, 3).measured(Entry("a", "x", "Ours", f"{tmp_path / 'one.toml'} --robot BARE_MBOT"))
    assert (counts["trials"], counts["passed"], counts["false"]) == (1, 1, 0)
    monkeypatch.delenv("GRASPING_MAKERS", raising=False)
    with pytest.raises(RuntimeError, match="GRASPING_MAKERS names no folder"):
        Bench(tmp_path, 3).measured(Entry("a", "y", "Theirs", "MAKERS/arm.urdf/bench.toml"))


def test_the_manual_shows_what_was_measured_and_every_shipped_suite_is_in_it():
    listed, record = entries(), Record(ROOT / "docs/figures.jsonl")
    pages = [page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md")]
    assert [filled(page, listed, record) for page in pages] == pages
    assert [each.section for each in listed if f"<!-- figures: {each.section} -->" not in "".join(pages)] == []
    assert len({each.name for each in listed}) == len(listed)
    assert {file.stem for file in SHIPPED.glob("benchmarks/*.toml")} <= {each.bench.split(" ")[0] for each in listed}
