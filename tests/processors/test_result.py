from datetime import UTC, datetime

from processors.result import Flag, Result

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def test_an_impossible_value_fails_and_is_withheld():
    result = Result("a", "b", NOON, NOON)
    result.set("speed", 46.34)
    assert result.to_json()["speed"] is None
    assert result.verdict("speed") == (Flag.FAIL, "46.3 m/s is outside the possible range")


def test_doubts_add_up_and_leave_a_null_alone():
    result = Result("a", "b", NOON, NOON)
    result.set("speed", 2.0)
    result.set("hm0", float("nan"), "no sensor")
    result.doubt(["speed", "hm0"], "a default", Flag.UNKNOWN)
    result.doubt(["speed", "hm0"], "tilted")
    assert result.verdict("speed") == (Flag.SUSPECT, "a default; tilted")
    assert result.verdict("hm0") == (Flag.MISSING, "no sensor")
    assert result.to_json()["start"] == "2026-03-01T12:00:00Z"
