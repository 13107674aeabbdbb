"""Each format's bytes, as its maker sends them."""

import gc
import math
import struct
import tracemalloc
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards import numbered, packets
from ecg_common.errors import UserError
from ecg_common.records import Flag
from ecg_driver.board.receiver import BoardReceiver
from ecg_driver.board.settings import BoardSettings
from ecg_driver.formats import names
from ecg_driver.formats.frames import Signals
from ecg_driver.formats.olimex import OlimexDecoder, OlimexEncoder
from ecg_driver.formats.protocentral import (
    HEALTHYPI,
    MAX30001,
    ProtocentralDecoder,
    ProtocentralEncoder,
)
from ecg_driver.formats.registry import make_decoders, make_encoder
from ecg_driver.formats.text import TextDecoder
from ecg_driver.formats.wheelbeat import WheelbeatDecoder, WheelbeatEncoder
from wheelbeat.configuration import Configuration

ROOT = Path(__file__).parents[2]
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
PIECES = {protocol: packets(make_encoder(protocol, 500), 6) for protocol in names.PROTOCOLS}
PIECES["protocentral"] += [packets(ProtocentralEncoder(b), 1)[0] for b in (MAX30001, HEALTHYPI)]
PIECES["text"] += [b"5\n" * 4, b"!\r\n", b"ecg,resp\n", b"1e999;2\n" * 4, b"7" * 300]


def damaged_bytes(protocols):
    """Frames, parts of frames and junk, in any order."""
    whole = st.sampled_from([piece for protocol in protocols for piece in PIECES[protocol]])
    cut = st.builds(lambda piece, a, b: piece[a:b], whole, st.integers(0, 9), st.integers(0, 25))
    runs = whole.map(lambda piece: piece * 5)
    return st.lists(whole | runs | cut | st.binary(max_size=30), max_size=40)


@pytest.mark.parametrize("protocol", names.PROTOCOLS)
@seeded
@given(data=st.data())
def test_any_split_gives_the_same_frames(protocol, data):
    stream = b"".join(data.draw(damaged_bytes([protocol])))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    expected = repr(make_decoders()[protocol].feed(stream))
    for edges in ([0, *cuts, len(stream)], range(len(stream) + 1)):
        decoder = make_decoders()[protocol]
        pieces = (stream[start:end] for start, end in pairwise(edges))
        assert repr([frame for piece in pieces for frame in decoder.feed(piece)]) == expected


@settings(seeded, max_examples=200)
@given(
    damaged_bytes(names.PROTOCOLS),
    st.lists(st.sampled_from([0.0, 1e-4, 0.01, 0.05, 0.2, 0.6, 2.0, 30.0]), min_size=1),
    st.sampled_from(["auto", "arrival"]),
)
def test_no_bytes_at_any_pace_raise_or_lose_a_frame(pieces, pauses_s, timing):
    blocks = []
    receiver = BoardReceiver(
        BoardSettings(timing=timing, channels="ecg,impedance"), lambda *item: blocks.append(item)
    )
    now_s = 0.0
    for index, piece in enumerate(pieces * 3):
        now_s += pauses_s[index % len(pauses_s)]
        receiver.feed(piece, now_s, 0.0)
    receiver.disconnect()
    ecg = [block for topic, block in blocks if topic.name == "ecg/raw"]
    assert sum(len(block.samples) for block in ecg) == receiver.sequencer.received
    assert all(block.sample_period_s > 0 and math.isfinite(block.time_s) for _, block in blocks)


@pytest.mark.parametrize(
    "junk", [b"7", b"\xb7\x57\x01", b"\x0a\xfa\x16\x00\x02", b"1 2\n3\n", None]
)
def test_endless_junk_takes_no_memory(junk):
    receiver = BoardReceiver(BoardSettings(), lambda *item: pytest.fail("junk was published"))
    random = np.random.default_rng(0)
    tracemalloc.start()
    for step in range(100):
        receiver.feed(junk * (600 // len(junk)) if junk else random.bytes(600), step * 0.05, 0.0)
    gc.collect()
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 40_000


def test_the_documented_wheelbeat_frame():
    page = (ROOT / "docs/reference/wire-formats.md").read_text()
    example = bytes.fromhex(next(line for line in page.splitlines() if line.startswith("B7 57")))
    [frame] = WheelbeatDecoder().feed(example)
    assert frame.layout.channels == ("ecg", "ecg_seat", *names.LEVEL_VARIATION)
    assert (frame.layout.rate_hz, frame.layout.impedance_divider, frame.counter) == (500, 20, 1000)
    assert (frame.values, frame.flags) == ((-100, 25, 10240, 9000), (0, Flag.LEAD_OFF, 0, 0))


def test_wheelbeat_carries_flags_and_notices_any_flipped_bit():
    ecg, off = np.array([-5, np.nan, 1e9, 7]), np.array([False, False, False, True])
    sent = WheelbeatEncoder().encode_each(Signals(ecg, lead_off=off))
    frames = WheelbeatDecoder().feed(b"".join(sent))
    np.testing.assert_array_equal([frame.values[0] for frame in frames], [-5, np.nan, 32767, 7])
    assert [frame.flags[0] for frame in frames] == [0, Flag.MISSING, Flag.CLIPPED, Flag.LEAD_OFF]
    for bit in range(8 * len(sent[0])):
        flipped = (int.from_bytes(sent[0], "big") ^ 1 << bit).to_bytes(len(sent[0]), "big")
        assert [frame.counter for frame in WheelbeatDecoder().feed(flipped + sent[1])] == [1]


def protocentral(payload):
    return b"\x0a\xfa" + bytes([len(payload), 0, 2]) + payload + b"\x00\x0b"


@pytest.mark.parametrize("payload", ["<hh5x", "<hh4x"])
def test_ads1292r_respiration_is_unwrapped_and_zeros_are_lead_off(payload):
    respiration = 32000 + 400 * np.arange(40)
    ecg = [5, 0, -5, 9] + [0] * 36
    words = respiration.astype(np.int16)
    words[10] ^= -0x8000  # one bad word must leave no step
    sent = (protocentral(struct.pack(payload, *pair)) for pair in zip(ecg, words, strict=True))
    frames = ProtocentralDecoder().feed(b"Initialization is done\r\n" + b"".join(sent))
    assert [frame.values[1] for frame in frames[11:]] == respiration[11:].tolist()
    assert [frame.flags[0] for frame in frames[:4] + frames[-2:]] == [0] * 4 + [Flag.LEAD_OFF] * 2


@pytest.mark.parametrize(
    ("rest", "device", "skip"), [(3, "MAX30001", 0xFF), (13, "HealthyPi 5", 0)]
)
def test_protocentral_boards_are_told_apart_by_length(rest, device, skip):
    sent = [struct.pack(f"<iiB{rest}x", -70000, 90000, flag) for flag in (0, skip)]
    frames = ProtocentralDecoder().feed(b"".join(map(protocentral, sent)))
    assert frames[0].layout.device.endswith(device)
    assert frames[0].values == (-70000, 90000)
    assert [frame.has_impedance for frame in frames] == [True, not skip]


@pytest.mark.parametrize(
    ("counters", "skipped"),
    [
        ([254, 255, 0, 1], 0),
        ([5, 6, 6, 7, 8], 0),
        ([5, 6, 6, 8, 9], 0),
        ([5, 6, 6, 6, 7], 0),
        ([5, 6, 200, 8, 9], 0),
        ([5, 6, 9, 12, 13], 4),
        ([250, 251, 3, 4], 7),
    ],
)
def test_the_olimex_counter(counters, skipped):
    sent = (b"\xa5\x5a\x02" + struct.pack(">B6HB", n, 600, 1, 2, 3, 4, 5, 1) for n in counters)
    frames = OlimexDecoder().feed(b"\x02\x01\x01" + b"".join(sent))
    assert [frame.values for frame in frames] == [(600,)] * len(counters)
    assert sum(frame.skipped for frame in frames) == skipped


@pytest.mark.parametrize("encoder", [OlimexEncoder, ProtocentralEncoder, WheelbeatEncoder])
def test_a_dropped_byte_costs_one_frame(encoder):
    sent = packets(encoder(), 5)
    protocol = encoder.__name__.removesuffix("Encoder").lower()
    for index in range(len(sent[2])):
        stream = b"".join([*sent[:2], sent[2][:index], sent[2][index + 1 :], *sent[3:]])
        frames = make_decoders()[protocol].feed(stream)
        assert [frame.values[0] for frame in frames] == np.delete(numbered(5), 2).tolist()


@pytest.mark.parametrize(
    ("before", "line", "options", "expected"),
    [
        ("", "512\r\n", {}, {"ecg": 512}),
        ("AD8232 v1\r\nRate: 500\r\n", " -1.5e2 \n", {}, {"ecg": -150}),
        ("", "1;2\n", {}, {"ecg": 1, "impedance": 2}),
        ("", "1\t2\t3\t\r\n", {}, {"ecg": 1, "impedance": 2}),
        ("", "Resp: 7, ECG:8 gain=2\n", {}, {"impedance": 7, "ecg": 8}),
        ("", "millis:7 A0:8\n", {}, {"ecg": 8}),
        ("time,seat,ecg\n", "1,2,3\n", {}, {"ecg_seat": 2, "ecg": 3}),
        ("", "1 2 3\n", {"channels": ("skip", "ecg")}, {"ecg": 2}),
        ("", "4\n", {"impedance_only": True}, {"impedance": 4}),
        ("", "4,5\n", {"impedance_only": True}, {"impedance_level": 4, "impedance_variation": 5}),
    ],
)
def test_text_columns(before, line, options, expected):
    frames = TextDecoder(**options).feed((before + line * 5).encode())
    assert [dict(zip(f.layout.channels, f.values, strict=True)) for f in frames] == [expected] * 5


@pytest.mark.parametrize(
    ("values", "kept"),
    [((12, 515, 511, 514), 3), ((99, 100, 100, 100), 4), ((0, 12, 25, 31), 4)],
)
def test_a_first_line_that_was_cut_is_no_sample(values, kept):
    frames = TextDecoder().feed(b"%d\r\n" * 4 % values)
    assert [frame.values[0] for frame in frames] == list(values[-kept:])


def test_text_flags():
    frames = TextDecoder(adc_bits=10).feed(b"!\n!\n!\n!\n1023\n5\nnan\n!\n")
    off = [Flag.LEAD_OFF]
    assert [frame.flags[0] for frame in frames] == [*off * 4, Flag.CLIPPED, 0, Flag.MISSING, *off]


@pytest.mark.parametrize("channels", ["ecg,ecg", "pulse", "skip", "ecg,impedance_i"])
def test_bad_channels_are_refused(channels):
    with pytest.raises(UserError, match="channels must"):
        BoardSettings(channels=channels)


def test_each_board_has_a_parameter_file_that_loads():
    protocols = set()
    for path in (ROOT / "launch/config/boards").glob("*.yaml"):
        configuration = Configuration()
        configuration.read_file(path)
        values = configuration.values("board") or configuration.values("impedance_board")
        protocols.add(values["protocol"])
    assert protocols == set(names.PROTOCOLS)
