"""`wheelbeat run` among a car's own nodes: it keeps to its namespace, and nothing holds it up."""

import os
import pty
import signal
import socket
import subprocess
import termios

from ecg_common import topics
from ecg_common.topics import SENSOR_NAMES
from ecg_simulator.simulation.scenario import SIMULATED_DBC
from support import WHEELBEAT, wait_for

STANDARD_TOPICS = {"/diagnostics", "/rosout", "/parameter_events", "/tf", "/tf_static"}


def test_nothing_is_published_outside_our_namespace(start, probe, port, terminals, tmp_path):
    from geometry_msgs.msg import TwistStamped

    health = probe.collect_health()
    theirs = [f"--{name.replace('_', '-')}-topic=/vehicle/{name}" for name in SENSOR_NAMES]
    devices = ["--port", port, "--gnss-port", terminals("gnss").path]
    devices += ["--can", terminals("can").path, "--dbc", SIMULATED_DBC]
    start(*WHEELBEAT, "run", *devices, *theirs, "--record", tmp_path, "--dashboard", 0)
    ours = {"board", "gnss", "can", "heart", "context", "monitor", "recorder", "dashboard"}
    wait_for(lambda: ours <= health.keys(), "the nodes")

    def published_by(node):
        return {name for name, _ in probe.get_publisher_names_and_types_by_node(node, "/driver")}

    wait_for(lambda: "/driver/fix" in published_by("gnss"), "the receiver's own topic")
    wait_for(lambda: "/driver/vel" in published_by("can"), "the speed from the bus")
    assert "/driver/vel" not in published_by("gnss")
    published = set().union(*map(published_by, list(health)))
    assert {name for name in published if not name.startswith("/driver/")} <= STANDARD_TOPICS
    probe.create_publisher(TwistStamped, "/vehicle/vel", 10)
    wait_for(lambda: probe.count_subscribers("/vehicle/vel"), "the car's topic to be read")


def test_a_stopped_terminal_and_a_busy_dashboard_port_stop_nothing(probe, port):
    states = probe.collect(topics.DRIVER_STATE)
    screen, terminal = pty.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # what Ctrl-S does
    with socket.create_server(("127.0.0.1", 0)) as busy:
        command = [*WHEELBEAT, "run", "--port", port, "--dashboard", str(busy.getsockname()[1])]
        run = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)
        try:
            wait_for(lambda: len(states) > 3, "states while the terminal is stopped")
            assert os.get_blocking(terminal)  # as the shell that shares it expects
            termios.tcflow(terminal, termios.TCOON)
            shown = bytearray()
            wait_for(lambda: shown.extend(os.read(screen, 4096)) or b"heart" in shown, "a status")
            termios.tcflow(terminal, termios.TCOOFF)
            run.send_signal(signal.SIGINT)
            assert run.wait(60) == 0
        finally:
            run.kill()
            run.wait()
            os.close(screen)
            os.close(terminal)
