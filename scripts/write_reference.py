"""Write the files that are generated from the code's declarations. `make docs` runs this."""

import json
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ecg_common import topics
from ecg_common.settings import Spec
from ecg_views.waveforms.topics import SOURCES
from wheelbeat.commands.demo import DEMO_SETTINGS
from wheelbeat.graph import FURTHER_BOARDS, NODES

ROOT = Path(__file__).resolve().parent.parent

PAGE = """\
# Topics and settings

<!-- Written by `make docs` from the declarations in the code. -->

## Topics

Names are relative to the namespace, which is `/driver` unless you change it. A header's stamp is
the time of the event, on the host's ROS clock. An unknown number is NaN, and 0 is unknown in every
set of constants. Each field is described in its file under
[src/ecg_msgs/msg](../../src/ecg_msgs/msg).

Wheelbeat publishes reliably, and keeps the last {backlog_s:.0f} s for late subscribers (transient
local). It subscribes with whatever a publisher offers, so best-effort sensors are heard too.

### Inputs, which a replay plays

{inputs}

### Results, which a recording holds too

{results}

### Others

{others}

## Settings

Each is a ROS parameter of its node. Those marked *Changeable* take
`ros2 param set` while running, and the others are read once at start. Give any of them in a
parameter file (`params_file:=` or `--params-file`) or with `--set NAME=VALUE`. A bare name goes to
every node that has it, and `NODE.NAME` to one. {further_boards} have the settings of
`board`, and take only the second form.

{settings}
"""

PARAMETER_FILE = """\
# Every setting of the graph, at its default. Written by `make docs`.
# To change some, copy this file, or just those lines, and pass it as params_file:=FILE.
"""
DEMO_COPY = "# Copied by `make docs` from src/wheelbeat/wheelbeat/commands/demo.yaml.\n"


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)


def topic_table(listed: Iterable[topics.Topic[Any]], *more: Sequence[str]) -> str:
    rows = [
        (f"`{t.name}`", t.message_type.replace("/msg", ""), t.rate_hz or "rare", t.description)
        for t in listed
    ]
    return table(("Topic", "Type", "Usual rate, Hz", "Holds"), [*rows, *more])


def specs_by_node() -> dict[str, dict[str, Spec]]:
    return {
        node: kind.settings_type.specs()
        for node, kind in NODES.items()
        if node not in FURTHER_BOARDS
    }


def setting_row(name: str, spec: Spec) -> Sequence[str]:
    # The default shows the type.
    takes = re.sub(r"^(a (whole )?number from|one of) |^text$|^true or false$", "", spec.allowed)
    meaning = spec.description + (" *Changeable.*" if spec.changeable else "")
    return f"`{name}`", f"`{json.dumps(spec.default)}`", takes, meaning


def settings_tables() -> str:
    return "\n\n".join(
        f"### `{node}`\n\n"
        + table(
            ("Setting", "Default", "Takes", "Meaning"),
            (setting_row(name, spec) for name, spec in specs.items()),
        )
        for node, specs in specs_by_node().items()
    )


def reference_page() -> str:
    return PAGE.format(
        backlog_s=topics.BACKLOG_S,
        inputs=topic_table(topics.INPUTS),
        results=topic_table(
            topics.RESULTS,
            ("`/diagnostics`", "diagnostic_msgs/DiagnosticArray", "1", "Each node's health."),
        ),
        others=topic_table(
            (topics.RECORDER_STATE, topics.JOURNAL, topics.REPLAY_STATE, *SOURCES),
            ("`state`", "std_msgs/String", "1", "The driver's state as a word."),
            ("`state_summary`", "std_msgs/String", "1", "The same, saying if it is weak."),
            ("`alert_level`", "std_msgs/UInt8", "1", "The highest level of alert; 0 for none."),
            ("`markers`", "visualization_msgs/MarkerArray", "1", "The scene for rviz2."),
        ),
        further_boards=" and ".join(f"`{name}`" for name in FURTHER_BOARDS),
        settings=settings_tables(),
    )


def parameter_file() -> str:
    lines = PARAMETER_FILE.splitlines()
    for node, specs in specs_by_node().items():
        lines += ["", f"/**/{node}:", "  ros__parameters:"]
        for name, spec in specs.items():
            allowed = f" {spec.allowed.capitalize()}." if spec.bounds or spec.choices else ""
            comment = spec.description + allowed
            lines += textwrap.wrap(
                comment, 100, initial_indent="    # ", subsequent_indent="    # "
            )
            lines.append(f"    {name}: {json.dumps(spec.default)}")
    return "\n".join(lines) + "\n"


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs" / "reference" / "topics-and-settings.md": reference_page(),
        ROOT / "launch" / "config" / "wheelbeat.yaml": parameter_file(),
        ROOT / "launch" / "config" / "demo.yaml": DEMO_COPY + DEMO_SETTINGS.read_text("utf-8"),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, "utf-8")
