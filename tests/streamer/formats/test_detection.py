import pickle
from functools import reduce
from operator import xor

import numpy as np
import pytest

from streamer.formats import new_decoder
from tests.support import wire
from tests.support.decoding import Decoded, assert_same, decode

PINGS = [wire.signature(ping / 4) for ping in range(4)]


def telemetry(minute):
    time = f"051724,10{minute:02}00"
    bodies = [
        "PNORI,4,4711,4,1,0.50,1.00,0",
        f"PNORS,{time},00000000,28400002,14.4,1500.0,90.0,0.0,0.0,30.500,12.50,0,0",
        f"PNORC,{time},1,0.50,0.20,0.00,0.00,0.54,68.2,C,80,80,80,80,90,90,90,90",
    ]
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in bodies).encode()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("signature", "ad2cp"),
        ("sentinel", "pd0"),
        ("workhorse waves", "pd0"),
        ("pd0 as hex", "pd0-hex"),
        ("awac", "nortek-classic"),
        ("vector capture", "nortek-classic"),
    ],
)
def test_the_format_is_found_after_junk(name, expected):
    records = wire.recordings()[name]
    decoded = decode([np.random.default_rng(0).bytes(5000), *records])
    assert decoded.format == expected
    assert_same(decoded, decode(records), offsets=False)


def test_sentences_among_binary_records_leave_the_stream_binary():
    data = b"".join([telemetry(0), wire.signature_setup(), *(p + telemetry(1) for p in PINGS)])
    decoded = decode(data)
    assert (decoded.format, len(decoded.pings("burst"))) == ("ad2cp", 4)
    assert list(decoded.blocks) == [("burst", "main")]
    assert decoded.skipped.total() == 5 * len(telemetry(0))
    assert_same(decoded, decode(data, cuts=range(len(data))))


def test_telemetry_is_given_out_before_the_end_and_gives_way_to_binary():
    text = b"".join(map(telemetry, range(4)))
    assert len(Decoded().add(new_decoder().feed(text)).pings("average")) >= 3
    data = text + b"".join(PINGS)
    decoded = decode(data)
    assert (len(decoded.pings("average")), len(decoded.pings("burst"))) == (4, 4)
    assert_same(decoded, decode(data, cuts=range(len(data))))


def test_a_single_group_of_sentences_is_read_at_the_end():
    assert decode(telemetry(0)).pings("average").velocity[0, :2, 0] == pytest.approx([0.5, 0.2])


def test_another_instrument_may_take_over_the_link():
    decoded = decode([*PINGS, wire.ensemble(10), wire.ensemble(11)])
    assert (len(decoded.pings("burst")), len(decoded.pings("profile"))) == (4, 2)


def test_skipped_bytes_are_told_apart():
    damaged = bytearray(PINGS[1])
    damaged[90] ^= 1
    decoded = decode(
        [wire.signature_setup(), PINGS[0], b"hello", bytes(damaged), PINGS[2], PINGS[3][:50]]
    )
    assert decoded.pings().time.tolist() == wire.nanoseconds(0, 0.5)
    assert decoded.skipped == {
        "not part of any record": 5,
        "records with a bad checksum": len(damaged),
        "a record cut short by the end of the data": 50,
    }


def test_offsets_are_the_ends_of_records_even_past_four_gigabytes():
    decoder = new_decoder()
    decoder.feed(wire.signature_setup())
    decoder = pickle.loads(pickle.dumps(decoder))
    decoder._framer._position = start = 5 * 2**30
    offsets = Decoded().add(decoder.feed(b"".join(PINGS))).offsets("burst")
    assert offsets.tolist() == [start + len(PINGS[0]) * count for count in (1, 2, 3, 4)]


def test_hex_offsets_count_the_text_and_a_bad_line_is_skipped():
    lines = [wire.ensemble(second).hex().upper().encode() + b"\r\n" for second in range(4)]
    lines[1] = lines[1][:100] + b"\r\n"
    decoded = decode(lines)
    assert decoded.pings().time.tolist() == wire.nanoseconds(0, 2, 3)
    assert (
        decoded.offsets("profile").tolist()
        == (np.cumsum(list(map(len, lines))) - 2)[[0, 2, 3]].tolist()
    )
    assert decoded.skipped.total() == 100
