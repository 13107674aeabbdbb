"""The systemd unit: as systemd reads it, and its command as systemd would run and stop it."""

import re
import shlex
import shutil
import signal
import socket
import subprocess
from pathlib import Path

from ecg_common import topics
from recorded import bags_in, read_bag
from support import WHEELBEAT, require, wait_for

UNIT = Path(__file__).parents[2] / "launch" / "systemd" / "wheelbeat.service"


def test_systemd_finds_no_fault_in_the_unit():
    require(shutil.which("systemd-analyze"), "needs systemd-analyze")
    result = subprocess.run(["systemd-analyze", "verify", UNIT], capture_output=True, text=True)
    assert result.returncode == 0
    assert UNIT.name not in result.stdout + result.stderr


def test_its_command_waits_for_port_and_disk_and_stops_cleanly(start, probe, tmp_path):
    port, disk, parameters = tmp_path / "board", tmp_path / "drives", tmp_path / "wheelbeat.yaml"
    parameters.write_text(f"/**: {{ros__parameters: {{port: {port}}}}}")
    disk.touch()  # no folder can be made in it, as in an empty mount point that root owns
    (line,) = re.findall(
        r"^ExecStart=.* wheelbeat (.*)", UNIT.read_text().replace("\\\n", ""), re.M
    )
    line = line.replace("/etc", str(tmp_path)).replace("/mnt", str(tmp_path)).replace("8080", "0")
    states, beats = probe.collect(topics.RECORDER_STATE), probe.collect(topics.BEATS)

    journal, output = socket.socketpair()  # systemd's journal is a socket too
    with journal, output:
        service = subprocess.Popen([*WHEELBEAT, *shlex.split(line)], stdout=output, stderr=output)
        try:
            wait_for(lambda: states and states[-1].problem, "the service to run without either")
            disk.unlink()
            disk.mkdir()
            start(*WHEELBEAT, "simulate", f"--set=board_link={port}")
            wait_for(lambda: states[-1].recording, "the recording")
            began_s = probe.now_s()
            wait_for(lambda: beats and beats[-1].time_s > began_s, "a beat in it")
            service.send_signal(signal.SIGTERM)
            assert service.wait(60) == 0
        finally:
            service.kill()
            service.wait()
        assert b"there is no port" in journal.recv(1 << 20)
    (bag,) = bags_in(disk / "wheelbeat")
    assert (bag / "metadata.yaml").exists()
    assert read_bag(bag)[topics.BEATS]
