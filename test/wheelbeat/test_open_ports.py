"""By default, no other computer can reach the running graph."""

from pathlib import Path
from socket import inet_ntoa

from support import WHEELBEAT, wait_for


def listening_addresses(pid, domain):
    """Where a process listens on its DDS domain's ports. It sends from other ports."""
    sockets = {path.resolve().name for path in Path(f"/proc/{pid}/fd").iterdir()}
    ports = range(7400 + 250 * domain, 7400 + 250 * (domain + 1))
    rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    bound = [row[1].split(":") for row in rows if f"socket:[{row[9]}]" in sockets]
    return {inet_ntoa(bytes.fromhex(host)[::-1]) for host, port in bound if int(port, 16) in ports}


def test_the_graph_listens_on_loopback_alone_and_still_meets_other_nodes(
    probe, start, ros_domain, tmp_path
):
    run = start(*WHEELBEAT, "run", "--port", tmp_path / "board")
    wait_for(lambda: probe.get_publishers_info_by_topic("/driver/state"), "the monitor")
    assert listening_addresses(run.popen.pid, ros_domain) == {"127.0.0.1"}
