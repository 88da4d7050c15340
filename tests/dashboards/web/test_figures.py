from dashboards.web.figures import Newest, combine
from processors.result import Flag
from tests.support.page import Clock, result

CURRENTS = ["speed", "direction"]
WAVES = ["hm0", "tp"]


def test_currents_and_wave_bursts_are_combined_each_with_its_own_age():
    currents = Newest(result(10, stream="profiles", only=CURRENTS), 600)
    waves = Newest(result(6, stream="waves", only=WAVES + CURRENTS, speed=1.0), 3600)

    figures = combine([waves, currents], Clock(11)())

    assert (figures["speed"]["value"], figures["speed"]["end"]) == (2.0, "2024-03-01T01:50:00Z")
    assert (figures["hm0"]["value"], figures["hm0"]["end"]) == (1.0, "2024-03-01T01:10:00Z")
    assert not figures["hm0"]["stale"]


def test_a_stream_that_stops_goes_stale_alone():
    currents = Newest(result(100, stream="profiles", only=CURRENTS), 600)
    waves = Newest(result(6, stream="waves", only=WAVES), 3600)
    figures = combine([waves, currents], Clock(101)())
    assert (figures["hm0"]["value"], figures["hm0"]["stale"]) == (1.0, True)
    assert not figures["speed"]["stale"]


def test_an_old_value_does_not_hide_a_new_failure():
    failed = result(100, stream="new")
    failed.withhold(["speed"], "out of the water", Flag.FAIL)
    figure = combine([Newest(result(0), 600), Newest(failed, 600)], Clock(101)())["speed"]
    assert (figure["value"], figure["flag"], figure["reason"]) == (None, 4, "out of the water")


def test_a_direction_is_never_taken_from_another_stream_than_its_speed():
    newer = Newest(result(10, stream="a", only=["speed"], depth=30.0), 600)
    older = Newest(result(9, stream="b", only=CURRENTS), 600)
    figures = combine([newer, older], Clock(11)())
    assert figures["speed"]["stream"] == figures["direction"]["stream"] == "a"


def test_the_newest_speed_wins_over_a_richer_but_older_stream():
    newer = Newest(result(10, stream="profiles", only=CURRENTS), 600)
    older = Newest(result(6, stream="waves", speed=1.0, depth=30.0), 3600)
    assert combine([newer, older], Clock(11)())["speed"]["value"] == 2.0


def test_a_null_takes_its_reason_from_the_stream_that_could_have_measured_it():
    waves = result(9, stream="waves", only=["tp"])
    waves.withhold(["hm0"], "the surface was lost")
    currents = result(10, stream="profiles", only=CURRENTS)
    figures = combine([Newest(waves, 3600), Newest(currents, 600)], Clock(11)())
    assert figures["hm0"]["reason"] == "the surface was lost"


def test_staleness_follows_the_step_and_a_result_from_the_future_is_not_fresh():
    newest = Newest(result(0), 600)
    stale = [newest.is_stale(Clock(steps)()) for steps in (-10, 1, 2.6, 2.8)]
    assert stale == [True, False, False, True]
