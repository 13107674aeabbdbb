"""Keeping heart data on this computer, under each middleware, unless the user opts out."""

import os
import re
import shlex
from collections.abc import MutableMapping
from pathlib import Path

from ecg_common.errors import UserError

DISCOVERY_RANGES = ("localhost", "subnet")

CYCLONE = "rmw_cyclonedds_cpp"
FAST_DDS = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp")
# Without multicast, Cyclone numbers the host's processes, and by default has room for 9 (Humble)
# or 32. The ports of one domain allow 119.
CYCLONE_PARTICIPANTS = (
    "<CycloneDDS><Domain><Discovery>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)
FAST_DDS_PROFILE = str(Path(__file__).with_name("fast_dds_loopback.xml"))
# With these set, discovery can reach other hosts whatever its range.
_OVERRIDES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
)
_INTERFACE_OR_PEER = re.compile(r"<(?:NetworkInterface\w*|Peer)\b[^>]*>[^<]*", re.IGNORECASE)
_LOOPBACK = re.compile(r"""["'>]\s*(?:lo|localhost|127\.0\.0\.1|::1)\s*(?:["']|$)""")


def confine(environment: MutableMapping[str, str], discovery: str) -> None:
    """Change this process's environment, or a copy of it, to keep to a discovery range."""
    variables = discovery_environment(discovery)
    for name in _OVERRIDES if discovery == "localhost" else ():
        environment.pop(name, None)
    environment.update(variables)


def discovery_environment(discovery: str) -> dict[str, str]:
    """The environment variables that give our processes this discovery range."""
    if discovery != "localhost":
        if _is_humble():
            return {"ROS_LOCALHOST_ONLY": "0"}
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": discovery.upper()}
    if (middleware := _middleware()) not in (CYCLONE, *FAST_DDS):
        raise UserError(
            f"Wheelbeat can't keep heart data on this computer under {middleware}: if other "
            "computers may see it, or you have confined the middleware yourself, set discovery "
            "to subnet"
        )
    # Cyclone reads the user's configuration after ROS's, so that one could undo it.
    is_pinned = _is_pinned_to_loopback(_cyclone_xml())
    kept = [_users_cyclone_uri()] if is_pinned else []
    variables = {"CYCLONEDDS_URI": ",".join([*kept, CYCLONE_PARTICIPANTS])}
    variables["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS's profiles in the working folder
    if not _is_humble():
        # Kilted renamed the variable, and warns of the old name.
        prefix = "FASTDDS" if os.environ.get("ROS_DISTRO", "") >= "kilted" else "FASTRTPS"
        variables[f"{prefix}_DEFAULT_PROFILES_FILE"] = FAST_DDS_PROFILE
        return variables | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # Humble's switch names the loopback interface, and Cyclone refuses to be given it twice.
    is_needed = not (is_pinned and middleware == CYCLONE)
    return variables | {"ROS_LOCALHOST_ONLY": str(int(is_needed))}


def discovery_warnings(discovery: str) -> list[str]:
    """What of the user's own configuration is set aside, to keep to this discovery range."""
    if discovery != "localhost":
        return []
    is_cyclone = _middleware() == CYCLONE
    set_aside = [
        name for name in _OVERRIDES if os.environ.get(name, "") not in ("", FAST_DDS_PROFILE)
    ]
    if is_cyclone and _users_cyclone_uri() and not _is_pinned_to_loopback(_cyclone_xml()):
        set_aside.append("CYCLONEDDS_URI")
    warnings = [
        f"Wheelbeat's nodes don't use your {name}, since it could carry heart data to other "
        "computers. To use it, set discovery to subnet."
        for name in set_aside
    ]
    if is_cyclone and _is_humble() and "MaxAutoParticipantIndex" not in _cyclone_xml():
        uri = discovery_environment("localhost")["CYCLONEDDS_URI"]
        warnings.append(
            "Cyclone DDS has room for nine programs on this computer, and Wheelbeat's nodes may "
            "fill it. Before starting others, such as `ros2 service call`, run: "
            f"export CYCLONEDDS_URI={shlex.quote(uri)}"
        )
    return warnings


def _is_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"


def _middleware() -> str:
    if chosen := os.environ.get("RMW_IMPLEMENTATION"):
        return chosen
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())


def _users_cyclone_uri() -> str:
    return os.environ.get("CYCLONEDDS_URI", "").replace(CYCLONE_PARTICIPANTS, "").strip(", ")


def _cyclone_xml() -> str:
    """What CYCLONEDDS_URI says, less its comments; empty if it can't be read."""
    # It is a list, split by commas, of files and pieces of XML.
    parts = filter(None, map(str.strip, os.environ.get("CYCLONEDDS_URI", "").split(",")))
    try:
        text = "".join(
            part if "<" in part else Path(part.removeprefix("file://")).read_text("utf-8")
            for part in parts
        )
    except (OSError, ValueError):
        return ""
    return re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)


def _is_pinned_to_loopback(xml: str) -> bool:
    """Whether it names the loopback interface, and no other interface or peer."""
    named = _INTERFACE_OR_PEER.findall(xml)
    has_interface = any(tag.lower().startswith("<networkinterface") for tag in named)
    return has_interface and all(_LOOPBACK.search(tag) for tag in named)
