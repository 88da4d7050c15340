import numpy as np

from dashboards.web.maps import MOST_ROWS, height_time_map
from tests.support.page import START, STEP


def grid(profiles, steps, columns=100):
    by_length = {}
    for index, height, speed in profiles:
        row = (START + index * STEP).timestamp(), [height, speed]
        by_length.setdefault(len(height), []).append(row)
    tables = [
        [np.array(part, float) for part in zip(*rows, strict=True)] for rows in by_length.values()
    ]
    return height_time_map(tables, ["speed"], (START, START + steps * STEP), columns)


def test_each_of_a_few_profiles_is_a_column_of_its_own():
    found = grid([(0, [2, 4], [1.0, np.nan]), (5, [2, 4], [0.00012345678, 2.5])], 6)
    assert found["first"] == [START.timestamp(), START.timestamp() + 3000]
    assert (found["height"], found["row_size"], found["thinned"]) == ([2, 4], 2, False)
    assert found["values"]["speed"] == [[1.0, None], [0.0001235, 2.5]]


def test_one_gust_in_a_long_record_keeps_its_value_time_and_height():
    profiles = [(n, [2, 4, 6], [1, 9 if n == 3333 else 1, 1]) for n in range(5000)]
    found = grid(profiles, 5000)
    values = np.array(found["values"]["speed"])
    assert (values.shape, found["count"], found["thinned"]) == ((100, 3), 5000, True)
    assert np.argwhere(values == 9).tolist() == [[66, 1]]


def test_coarser_cells_after_a_new_configuration_leave_no_stripes():
    found = grid([(0, [1, 2, 3, 4, 5, 6], range(6)), (1, [2, 5], [7, 8])], 2)
    assert found["values"]["speed"] == [[0, 1, 2, 3, 4, 5], [7, 7, 7, 8, 8, 8]]


def test_profiles_of_several_lengths_and_heights_share_a_column():
    profiles = [(0, [1, 2], [1, 5]), (1, [1, 2, 3], [2, 2, 2]), (2, [2, 3], [1, 7])]
    found = grid(profiles, 3, columns=1)
    assert found["values"]["speed"] == [[2, 5, 7]]
    assert (found["first"], found["last"]) == ([START.timestamp()], [START.timestamp() + 1200])


def test_a_head_that_looks_down_is_drawn_the_right_way_up():
    found = grid([(0, [6, 4, 2], [3, 2, 1])], 1)
    assert (found["height"], found["values"]["speed"]) == ([2, 4, 6], [[1, 2, 3]])


def test_more_cells_than_rows_keep_their_peak():
    speed = np.ones(1000)
    speed[501] = 4
    [column] = grid([(0, 0.02 * np.arange(1000), speed)], 1)["values"]["speed"]
    assert (len(column), max(column), column.count(4)) == (MOST_ROWS, 4, 1)


def test_a_point_meter_has_one_row_and_unplaced_cells_have_none():
    assert grid([(0, [10], [1.5])], 1)["values"]["speed"] == [[1.5]]
    assert grid([(0, [np.nan, np.nan], [1, 2])], 1)["values"]["speed"] == []
    assert grid([], 1)["values"]["speed"] == []
