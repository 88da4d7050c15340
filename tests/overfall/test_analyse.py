import pytest
import xarray as xr

import overfall


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        ([], {}, "the list of paths is empty"),
        (None, {}, "not this NoneType"),
        (b"\xa5\x0a", {}, "not this bytes"),
        (xr.DataArray([1.0]), {}, "a whole dataset, not this DataArray"),
        (xr.Dataset(), {}, "it has no velocities"),
        ("race.ad2cp", {"workers": "2"}, "workers: must be a whole number"),
        ("race.ad2cp", {"pace": "fast"}, "pace: must be a number"),
    ],
)
def test_a_wrong_call_names_its_cause(given, options, cause):
    with pytest.raises(overfall.OverfallError, match=cause):
        overfall.analyse(given, **options)
