"""The commands of docs/getting-started.md, as they are written there."""

import re
import shlex
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "getting-started.md"


def test_the_walk_through_works(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^myoforge (.*)$", PAGE.read_text("utf-8"), re.MULTILINE)
    for command in commands:
        outcome = cli(*shlex.split(command))
        assert outcome.status == 0, f"{command}\n{outcome.stderr}"
    assert {"report.html", "today.json"} <= {path.name for path in tmp_path.iterdir()}
