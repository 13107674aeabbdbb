"""What a ROS 2 parameter file says of our nodes. It may also speak of a whole car's."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.settings import unknown_name
from ecg_common.topics import DEFAULT_NAMESPACE
from wheelbeat.graph import FURTHER_BOARDS, NODES

MAX_FILE_BYTES = 1_000_000
MAX_DEPTH = 8  # of namespaces
MAX_SECTIONS = 10_000
SIM_TIME = "use_sim_time"
# Parameters that our nodes have, but that are no settings. `ros2 param dump` writes them.
ROS_OWN = (SIM_TIME, "qos_overrides", "start_type_description_service")
_NO_SETTINGS = (*ROS_OWN, "replaying", "changes_file", "retimed_inputs")
# How alike two names are, by difflib. Judged: one typo in seven letters, and two in eight.
MISSPELT, SIMILAR = 0.85, 0.75


@dataclass(frozen=True)
class Section:
    """One `ros__parameters`, under a node's name or a pattern."""

    key: str  # as written, with nested namespaces joined
    parameters: Mapping[str, Any]

    @property
    def node(self) -> str:
        """The last part of the key: a node's name, or a wildcard."""
        return self.key.rpartition("/")[2]

    @property
    def is_wildcard(self) -> bool:
        """Whether it speaks of every node in a namespace."""
        return self.node in ("*", "**")

    @property
    def setting_names(self) -> list[str]:
        """Its parameters, less those that ROS or the launch files give every node."""
        return [name for name in self.parameters if name.partition(".")[0] not in _NO_SETTINGS]

    def covers(self, namespace: str) -> bool:
        """Whether it speaks of that namespace. `*` is one name, and `**` any number of them."""
        wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
        parts = self.key.strip("/").split("/")
        pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in parts)
        return bool(re.fullmatch(pattern, f"{namespace.rstrip('/')}/{self.node}"))


def read_parameters(
    path: Path, namespace: str | None, warn: Callable[[str], None]
) -> Iterator[tuple[str, str, Any]]:
    """Each node, parameter and value that is meant for our graph, the weakest first.

    Without a `namespace`, as at a desk, the graph is the one that the file speaks of.
    """
    sections = _load_sections(path)
    namespace = "/" + (_only_namespace(sections) if namespace is None else namespace).strip("/")
    ours = [section for section in sections if _is_ours(section, namespace, warn)]
    elsewhere = [s.key for s in sections if s.node in NODES and _sets_only_ours(s, s.node)]
    if elsewhere and not any(section.node in NODES for section in ours):
        warn(f"{elsewhere[0]} is not used, since this graph's namespace is {namespace}")
    # What is said of one node outranks a wildcard, wherever it stands.
    for section in sorted(ours, key=lambda section: not section.is_wildcard):
        if SIM_TIME in section.parameters:
            for node in NODES if section.is_wildcard else [section.node]:
                yield node, SIM_TIME, section.parameters[SIM_TIME]
        for name in section.setting_names:
            for node in _owners(name, warn) if section.is_wildcard else [section.node]:
                yield node, name, section.parameters[name]


def _is_ours(section: Section, namespace: str, warn: Callable[[str], None]) -> bool:
    has_no_namespace = "/" not in section.key
    if not (section.covers(namespace) or has_no_namespace):
        return False
    if section.is_wildcard:
        return section.covers(namespace)
    if section.node not in NODES:
        meant = difflib.get_close_matches(section.node, NODES, n=1, cutoff=SIMILAR)
        if meant and _sets_only_ours(section, meant[0]):
            raise unknown_name("node", section.node, NODES)
        return False
    if section.covers(namespace):
        return True
    # To ROS, a name alone is a node outside our namespace. It is ours if its settings are.
    known = _settings_of(section.node)
    foreign = [n for n in section.setting_names if n not in known and not _is_misspelt(n, known)]
    if foreign:
        warn(f"{section.key} is taken for somebody else's node, since ours has no {foreign[0]}")
    return not foreign


def _owners(name: str, warn: Callable[[str], None]) -> list[str]:
    """The nodes that a parameter under a wildcard is for. Other people's are for none of ours."""
    # The second board differs from the first by its nature, so it shares no setting.
    owners = [node for node in NODES if node not in FURTHER_BOARDS and name in _settings_of(node)]
    if not owners:
        known = [known for node in NODES for known in _settings_of(node)]
        if _is_misspelt(name, known):
            raise unknown_name("setting", name, known)
        for similar in difflib.get_close_matches(name, known, n=1, cutoff=SIMILAR):
            warn(f"{name} is left to other nodes; did you mean {similar}?")
    return owners


def _only_namespace(sections: Iterable[Section]) -> str:
    named = [section for section in sections if section.node in NODES and "/" in section.key]
    if not named or any(section.covers(f"/{DEFAULT_NAMESPACE}") for section in named):
        return DEFAULT_NAMESPACE
    ours = [section for section in named if _sets_only_ours(section, section.node)] or named
    namespaces = sorted({"/" + section.key.rpartition("/")[0].strip("/") for section in ours})
    if len(namespaces) > 1:
        raise UserError(f"holds settings for {' and '.join(namespaces[:2])}: keep one, or use /**")
    return namespaces[0]


def _settings_of(node: str) -> list[str]:
    return list(NODES[node].settings_type.specs())


def _sets_only_ours(section: Section, node: str) -> bool:
    names = set(section.setting_names)
    return bool(names) and names <= set(_settings_of(node))


def _is_misspelt(name: str, known: Iterable[str]) -> bool:
    # A name with a word more or less, such as sample_rate, may well be another node's.
    as_long = [each for each in known if abs(len(each) - len(name)) <= 1]
    return bool(difflib.get_close_matches(name, as_long, cutoff=MISSPELT))


def _load_sections(path: Path) -> list[Section]:
    import yaml  # most commands start faster without it

    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise UserError("too large for a parameter file, whose limit is 1 MB")
        # Every value stays text until its setting parses it, so a driver named 007 isn't 7.
        tree = yaml.load(content, yaml.BaseLoader) or {}
    except OSError as error:
        raise UserError(error.strerror) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise UserError("not valid YAML: " + " ".join(str(error).split())) from None
    sections = []
    for section in _walk(tree, []):
        sections.append(section)
        if len(sections) > MAX_SECTIONS:  # YAML's aliases can make a small file endless
            raise UserError(f"names over {MAX_SECTIONS} nodes")
    return sections


def _walk(tree: object, keys: list[str]) -> Iterator[Section]:
    key = re.sub("/+", "/", "/".join(keys))
    if not isinstance(tree, dict) or len(keys) > MAX_DEPTH:
        raise UserError(f"expected a node's name and then ros__parameters, at {key or 'the top'!r}")
    for name, branch in tree.items():
        if name != "ros__parameters":
            yield from _walk(branch, [*keys, name])
        elif isinstance(branch, dict):
            yield Section(key or "/**", branch)
        elif branch:
            raise UserError(f"ros__parameters of {key!r} must be lines of `name: value`")
