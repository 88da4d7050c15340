"""Results with chosen values, for tests of what happens after the analysis."""

from datetime import UTC, datetime, timedelta

from processors.result import Flag, Result

T0 = datetime(2024, 3, 1, tzinfo=UTC)


def minutes(count):
    return T0 + timedelta(minutes=count)


def window(at, length=10, instrument="north", stream="burst", **values):
    """Return the result of `length` minutes from minute `at`. A value of None has failed."""
    result = Result(instrument, stream, minutes(at), minutes(at + length))
    for name, value in ({"speed": 2.0} | values).items():
        if value is None:
            result.withhold([name], "low correlation", Flag.FAIL)
        else:
            result.set(name, value)
    return result


def series(metric, values, **more):
    """Return one result for each value, every ten minutes."""
    return [window(10 * n, **{metric: value}, **more) for n, value in enumerate(values)]
