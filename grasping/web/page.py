"""Joins a page's markup, style, scripts and data into one file that loads nothing else."""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from string import Template

_STATIC = Path(__file__).with_name("static")


def page(name: str, scripts: Sequence[str], data: Iterable[tuple[str, object]] = ()) -> Iterator[str]:
    """The page in pieces. Each of `data` becomes an inert element with that id, to be parsed when it is wanted."""
    script = '"use strict";\n' + "\n".join(_read(f"{part}.js") for part in scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data:; "
    style = _read("page.css") + _read(f"{name}.css")
    yield Template(_read(f"{name}.html")).substitute(policy=policy + "connect-src 'self'", style=style)
    for key, value in data:
        text = json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
        yield f'<script type="application/json" id="{key}">{text}</script>\n'
    yield f"<script>{script}</script>\n</html>\n"


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")
