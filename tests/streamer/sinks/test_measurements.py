import math

import numpy as np
import pytest

from streamer.sinks.line_protocol import field_set, nanoseconds, tag_set
from streamer.sinks.measurements import Encoder, nominal_heights


def test_fields_that_influxdb_refuses_are_left_out():
    fields = {"a": math.nan, "b": math.inf, "c": None, "d": 1e-7, "e": 3, "f": True, "g": 'x"\\'}
    assert field_set(fields) == r'd=1e-07,e=3i,f=true,g="x\"\\"'


def test_an_empty_tag_is_left_out():
    assert tag_set({"site": "a b,c=d", "instrument": "", "stream": None}) == r",site=a\ b\,c\=d"


def test_times_keep_their_microseconds():
    assert nanoseconds("2026-03-01T00:00:00.000001Z") == 1_772_323_200_000_001_000


@pytest.mark.parametrize("size", [0.2, 0.5, 1.0, 2.0, 4.0])
@pytest.mark.parametrize("first", [1.0, 1.5, 2.3])
def test_each_cell_of_a_round_size_has_one_height_within_it(size, first):
    heights = (first + size * np.arange(30)).round(6).tolist()
    rows = nominal_heights(heights)
    assert list(rows.values()) == list(range(30))
    assert all(abs(float(tag) - heights[cell]) <= size / 2 + 2e-3 for tag, cell in rows.items())


def test_tilt_and_tide_make_no_new_heights():
    random = np.random.default_rng(0)
    tags = set()
    for _ in range(200):
        step = math.cos(math.radians(random.uniform(0, 20)))
        rows = nominal_heights((random.uniform(1, 3) + step * np.arange(30)).tolist())
        assert set(np.diff([float(tag) for tag in rows])) == {1.0}
        tags |= set(rows)
    assert len(tags) <= 32


def test_cells_may_come_top_first_alone_or_not_at_all():
    assert nominal_heights([11.0, None, 10.0]) == {"0010.00": 2, "0011.00": 0}
    assert nominal_heights([0.72]) == {"0000.70": 0}
    assert nominal_heights([]) == {}


def test_a_message_from_a_release_with_fewer_metrics_is_written(result):
    document = result()
    del document["tke"], document["profile"]["tke"], document["curves"]["wave_spectrum"]
    ((conditions,), *_) = Encoder().encode("result", document)
    assert "speed=2.0," in conditions and ",tke_flag" not in conditions


@pytest.mark.parametrize("size", [0.3, 0.75, 0.91, 1.5, 1.82, 3.0])
def test_cells_of_any_size_are_nearly_all_kept(size):
    rows = nominal_heights((1.3 + size * np.arange(100)).tolist())
    fills = np.bincount(list(rows.values()), minlength=100)
    assert fills.max() <= 2 and (fills == 0).sum() <= 10
