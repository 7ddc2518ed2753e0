"""Writes the measurements into the manual, between `<!-- figures: SECTION -->` and `<!-- end -->`."""

import re
from collections import Counter
from typing import Any

from catalogue import FIRST_SEED, ROOT, Entry
from record import Record
from scipy.stats import beta

_MARKED = re.compile(r"(<!-- figures: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SUITES = "| Suite | Passed | Target | Median robot time | False successes | Failures, and other harm | Command |"
_ROUNDS = "| Suite | Closings that held | Objects removed | Target | Rounds with a false success | Rounds that ended early, and other harm | Command |"  # noqa: E501
_HIT = {"object": "another object", "person": "the person", "itself": "itself", "table": "the table"}
_ERRORS = {
    "place_error_m": ("placing error", 1e3, " mm"),
    "closing_error_m": ("closing error", 1e3, " mm"),
    "closing_error_deg": ("closing angle", 1, "°"),
    "goal_error_m": ("error", 1e3, " mm"),
    "goal_error_px": ("error in the image", 1, " px"),
}

Group = dict[str, Any]


def rewrite_pages(entries: list[Entry], record: Record) -> None:
    for page in ROOT.glob("docs/*.md"):
        if (text := filled(old := page.read_text(encoding="utf-8"), entries, record)) != old:
            page.write_text(text, encoding="utf-8")


def filled(page: str, entries: list[Entry], record: Record) -> str:
    def section(match: re.Match[str]) -> str:
        own = [each for each in entries if each.section == match[2]]
        body = totals(entries, record) if match[2] == "totals" else _section(own, record)
        return f"{match[1]}\n{body}\n\n{match[3]}"

    return _MARKED.sub(section, page)


def upper_bound(count: int, trials: int) -> float:
    """Of a rate, with 95% confidence: Clopper and Pearson's, one-sided."""
    return float(beta.ppf(0.95, count + 1, trials - count)) if count < trials else 1.0


def totals(entries: list[Entry], record: Record) -> str:
    groups = [group for each in entries if each.bench and not each.is_baseline for group in record.result(each) or ()]
    commits = " and ".join(sorted({line["commit"] for line in record.lines.values()})) or "none"
    lines = [f"The figures were measured at commit {commits}, on seeds from {FIRST_SEED:,} up.", ""]
    lines += [
        "| Kind of trial | Trials | Passed | False successes | Upper bound of their rate |",
        "|---|---|---|---|---|",
    ]
    kinds = {
        "One request": [each for each in groups if "objects" not in each],
        "A round of clearing": [each for each in groups if "objects" in each],
        "Both": groups,
    }
    for kind, some in kinds.items():
        trials, passed, false = (sum(each[key] for each in some) for key in ("trials", "passed", "false"))
        lines.append(f"| {kind} | {trials:,} | {passed:,} | {false} | {upper_bound(false, trials):.2%} |")
    reasons = sum((Counter(each["reasons"]) for each in groups), Counter[str]())
    lines += ["", f"The trials that did not pass ended as follows: {_reasons(reasons) or 'none'}."]
    if lacking := [each.title for each in entries if not record.result(each)]:
        lines += ["", f"**Not measured at this commit:** {'; '.join(lacking)}."]
    return "\n".join(lines)


def _section(entries: list[Entry], record: Record) -> str:
    suites = [(entry, group) for entry in entries if entry.bench for group in record.result(entry) or ()]
    blocks = []
    if suites and entries[0].bench.startswith("demonstrations"):
        blocks.append(_by_lens_error(suites))
    elif suites:
        header = _ROUNDS if "objects" in suites[0][1] else _SUITES
        rows = [_row(entry, group, record.result(entry)) for entry, group in suites]
        blocks.append("\n".join([header, "|---" * 7 + "|", *rows]))
    short = []
    for entry in entries:
        if entry.bench or not (lines := record.result(entry)):
            continue
        if len(lines) == 1:
            short.append(f"| {entry.title} | {lines[0]} | `{entry.command}` |")
            continue
        output = lines if lines[0].startswith("|") else ["```text", *lines, "```"]
        blocks.append("\n".join([f"{entry.title}, from `{entry.command}`:", "", *output]))
    blocks += ["\n".join(["| Test | Result | Command |", "|---|---|---|", *short])] * bool(short)
    blocks += [f"{each.title}: not measured." for each in entries if not record.result(each)]
    return "\n\n".join(blocks)


def _row(entry: Entry, group: Group, siblings: list[Group]) -> str:
    names = [f"`{group['tree']}`"] * (len({each["tree"] for each in siblings}) > 1) + [group["case"]] * bool(entry.by)
    title = f"{entry.title}: {', '.join(names)}" if names else entry.title
    shares = [("closings_held", "closings"), ("removed", "objects")] if "objects" in group else [("passed", "trials")]
    rates = [f"{group[a]}/{group[b]} ({group[a] / max(group[b], 1):.0%})" for a, b in shares]
    is_missed = entry.least is not None and any(group[a] < entry.least * group[b] - 1e-9 for a, b in shares)
    target = "" if entry.least is None else f"{entry.least:.0%}{', **missed**' * is_missed}"
    false = f"**{group['false']}**" if group["false"] and not entry.is_baseline else str(group["false"])
    if "objects" in group:
        cells = [*rates, target, f"{false} of {group['trials']}"]
    else:
        cells = [*rates, target, f"{group['robot_seconds'][0]:.1f} s" if "robot_seconds" in group else "", false]
    command = f"`{entry.command.removeprefix('grasping bench ')}`" if group is siblings[0] else "The same"
    return f"| {' | '.join([title, *cells, _remarks(group), command])} |"


def _remarks(group: Group) -> str:
    said = [_reasons(Counter(group["reasons"]))] * bool(group["reasons"])
    said += [f"touched {_HIT.get(what, what)} in {count}" for what, count in sorted(group["hit"].items())]
    said += [f"toppled something in {group['toppled']}"] * bool(group["toppled"])
    said += [f"{group['dropped_in_shake']} lifted but not `held`"] * bool(group["dropped_in_shake"])
    for key, (name, scale, unit) in _ERRORS.items():
        if key in group:
            said.append(f"{name} {scale * group[key][0]:.1f}{unit} (worst {scale * group[key][1]:.1f})")
    return "; ".join(said)


def _reasons(reasons: Counter[str]) -> str:
    return ", ".join(f"{count} `{reason}`" for reason, count in sorted(reasons.items(), key=lambda r: (-r[1], r[0])))


def _by_lens_error(suites: list[tuple[Entry, Group]]) -> str:
    cases = list(dict.fromkeys(group["case"] for _, group in suites))
    lines = [f"| Method | {' | '.join(cases)} | Passed | False successes |", "|---" * (len(cases) + 3) + "|"]
    for method in dict.fromkeys(group["tree"] for _, group in suites):
        own = [group for _, group in suites if group["tree"] == method]
        errors = [
            "{:.1f} ({:.1f})".format(*(1e3 * m for m in each.get("goal_error_m", [float("nan")] * 2))) for each in own
        ]
        passed, trials, false = (sum(each[key] for each in own) for key in ("passed", "trials", "false"))
        lines.append(f"| `{method}` | {' | '.join(errors)} | {passed}/{trials} | {false} |")
    commands = " and ".join(dict.fromkeys(f"`{entry.command}`" for entry, _ in suites))
    return "\n".join([*lines, "", f"The commands are {commands}."])
