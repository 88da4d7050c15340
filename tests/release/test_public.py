"""What is public may grow. Nothing in public.txt may be removed, renamed or given another unit."""

import pytest

from tests.support import public

OUTPUTS = {line for line in public.pinned() if line.startswith("output ")}


def test_every_command_option_setting_field_route_and_python_name_is_still_there():
    names = public.pinned() - OUTPUTS
    assert {line.split()[0] for line in names} >= {"option", "setting", "result", "route", "python"}
    assert sorted(names - public.declared()) == []


@pytest.mark.slow
def test_every_key_of_the_outputs_is_still_there():
    assert "output inspect streams.pings" in OUTPUTS
    assert sorted(OUTPUTS - public.produced()) == []
