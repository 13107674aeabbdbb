"""Compacting, syncing and repairing bags, and reading those that are damaged."""

import os
import threading
import time

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from bag_making import our_writer
from ecg_recording.bags.compact import main
from ecg_recording.bags.writer import BagWriter
from ecg_recording.recorder.upkeep import BagUpkeep
from run_reading import read, warned, waveform
from support import wait_for

NAME = "2027-01-15_09-00-00_lap"


@pytest.fixture
def path(tmp_path, messages):
    return our_writer(tmp_path / NAME, messages) / f"{NAME}_0.mcap"


def stored(path):
    with path.open("rb") as file:
        return [
            (schema.data, channel.topic, message.log_time, message.data)
            for schema, channel, message in make_reader(file).iter_messages(log_time_order=False)
        ]


def cut(path):
    """As a power cut leaves a bag."""
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    path.with_name("metadata.yaml").unlink()


def zero_a_block(path, share):
    with path.open("r+b") as file:
        file.seek(int(share * path.stat().st_size) // 4096 * 4096)
        file.write(bytes(4096))


def test_compacting_keeps_every_message_and_shrinks_the_file(path):
    before, size = stored(path), path.stat().st_size
    assert main([str(path)]) == 0
    assert stored(path) == before
    assert path.stat().st_size < size / 2
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("levels_up", [0, 1, 2], ids=["file", "bag", "folder of bags"])
def test_a_cut_bag_is_repaired_for_other_tools(path, levels_up, capsys):
    before = stored(path)
    cut(path)
    assert main([str([path, *path.parents][levels_up])]) == 0
    assert "was cut short" in capsys.readouterr().out
    after = stored(path)
    assert after == before[: len(after)]
    assert len(after) > 0.59 * len(before)
    with AnyReader([path.parent]) as reader:
        assert reader.message_count == sum(1 for _ in reader.messages()) == len(after)
    assert not read(path.parent).warnings
    assert {each.name for each in path.parent.iterdir()} == {path.name, "metadata.yaml"}


@pytest.mark.parametrize("is_cut", [False, True])
@pytest.mark.parametrize("share", [0.1, 0.25, 0.33, 0.5, 0.71, 0.9])
def test_a_zeroed_block_costs_only_the_messages_in_it(path, share, is_cut):
    if is_cut:
        cut(path)
    whole = waveform(read(path))[1]
    zero_a_block(path, share)
    run = read(path)
    times_s, values = waveform(run)
    assert len(values) >= len(whole) - 100  # a fifth of a second
    np.testing.assert_array_equal(values, whole[np.rint(times_s * 500).astype(int)])
    assert warned(run, "% of the way in: left out")


def test_the_repair_of_a_damaged_bag_keeps_the_original(path):
    before = stored(path)
    zero_a_block(path, 0.25)
    damaged = path.read_bytes()
    assert main([str(path.parent)]) == 0
    assert set(stored(path)) < set(before)
    assert len(stored(path)) > len(before) - 20
    assert path.with_name(f".{path.name}.damaged").read_bytes() == damaged
    assert not warned(read(path.parent), "damaged")


def test_what_cannot_be_compacted_is_named_and_left_as_it_is(tmp_path, messages, capsys):
    (tmp_path / "text.mcap").write_text("no bag")
    (tmp_path / "empty").mkdir()
    with BagWriter(tmp_path / "open") as bag:
        bag.write(*messages[0])
        bag.flush()
        before = bag.path.read_bytes()
        names = ("text.mcap", "empty", "missing.mcap", "open")
        assert main([str(tmp_path / name) for name in names]) == 2
        assert bag.path.read_bytes() == before
    assert capsys.readouterr().err.replace(f"{tmp_path}/", "").splitlines() == [
        "text.mcap: doesn't start as an MCAP file does",
        "empty: holds no .mcap file",
        "missing.mcap: No such file or directory",
        "open: is still being recorded",
    ]


def test_it_explains_itself(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    assert "repair" in capsys.readouterr().out


def test_a_recorder_repairs_its_own_cut_bags_and_no_others(path, tmp_path, messages):
    (foreign,) = our_writer(tmp_path / "rosbag2_of_the_car", messages).glob("*.mcap")
    cut(path)
    cut(foreign)
    told = []
    upkeep = BagUpkeep(told.append)
    upkeep.repair_cut_bags(tmp_path)
    wait_for(lambda: upkeep.poll(()) or told, "the repair")
    assert f"repaired {path.parent}, which was cut short" in told[0]
    assert path.with_name("metadata.yaml").exists()
    assert not foreign.with_name("metadata.yaml").exists()


def test_an_open_bag_is_synced_again_and_again_off_the_callers_thread(tmp_path, monkeypatch):
    """The wait is for a loaded machine, so the period shows in the shortest interval."""
    synced, fsync = [], os.fsync

    def watched_fsync(descriptor):
        if os.path.samestat(os.fstat(descriptor), bag.path.stat()):
            synced.append((time.monotonic(), threading.current_thread()))
        fsync(descriptor)

    with BagWriter(tmp_path / "bag") as bag:
        monkeypatch.setattr(os, "fsync", watched_fsync)
        upkeep = BagUpkeep(print)
        upkeep.add(bag.path.parent)
        wait_for(lambda: len(synced) >= 3, "three syncs")
    upkeep.poll(())
    upkeep.finish()
    times_s, threads = zip(*synced[:3], strict=True)
    assert np.diff(times_s).min() < 1.0
    assert threading.current_thread() not in threads
