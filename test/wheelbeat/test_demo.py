"""The demo, from the simulated board to an alert and a report."""

import re
from pathlib import Path

import pytest

from ecg_common import topics
from ecg_common.records import AlertKind
from recorded import QUICK, analyse, assert_same_results, assert_whole, bags_in, options, read_bag
from support import WHEELBEAT


@pytest.mark.slow
def test_the_demo_alerts_and_its_bag_gives_the_same_again(ros_domain, start, tmp_path):
    demo = start(*WHEELBEAT, "demo", "--out", tmp_path, "--set=sound=false", *options(QUICK))
    assert demo.wait(300) == 0
    assert re.search(r"heart \d+ bpm \| signal good \| breathing \d+/min \| \w.* km/h", demo.output)
    assert "ALERT drowsiness" in demo.output
    assert "http://127.0.0.1:" in demo.output
    assert "Traceback" not in demo.output
    assert Path(re.findall(r"\S+report\.html", demo.output)[-1]).is_file()

    (bag,) = bags_in(tmp_path)
    live = read_bag(bag)
    assert_whole(live[topics.ECG_RAW])
    assert live[topics.ALERTS][0].kind == AlertKind.DROWSINESS
    assert {info.node for info in live[topics.RUN_INFO]} >= {"board", "heart", "monitor"}
    assert_same_results(live, analyse(bag), until_s=live[topics.ECG_RAW][-1].time_s - 4)
