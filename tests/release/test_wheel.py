"""An editable install reads the checkout, so only a built wheel shows a file that is left out."""

import zipfile

from hatchling.build import build_wheel

from tests.support.release import ROOT

PACKAGES = ("overfall", "dashboards", "streamer", "processors")


def test_the_wheel_holds_every_file_of_the_packages_the_licences_and_the_command(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        names = set(wheel.namelist())
        [about] = {name.split("/")[0] for name in names} - set(PACKAGES)
        assert "overfall = overfall.cli:main" in wheel.read(f"{about}/entry_points.txt").decode()

    assert names >= {
        f"{about}/licenses/LICENSE",
        "dashboards/web/static/vendor/uplot/LICENSE",
        "dashboards/web/static/index.html",
        "dashboards/report/page.html",
        *(f"{package}/py.typed" for package in PACKAGES),
    }
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert sorted(sources - names) == []
