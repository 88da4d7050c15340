import copy
import json

import pytest
from typer.testing import CliRunner

from dashboards.grafana.bundle import bundle
from dashboards.grafana.export import export
from dashboards.grafana.push import push
from overfall.cli import build
from overfall.settings import Settings
from processors.errors import OverfallError, UsageError
from streamer.alerts.rules import rules_for
from tests.support.grafana import GrafanaApi
from tests.support.servers import Certificate, free_port
from tests.support.stand_in import StandIn

pytestmark = pytest.mark.slow

THEIRS = {
    "folders": {"uid": "theirs", "title": "Theirs"},
    "datasources": {"uid": "theirs", "name": "Theirs"},
    "dashboards": {"uid": "theirs", "title": "Theirs"},
    "contact-points": {"uid": "theirs", "name": "On call"},
    "alert-rules": {
        "uid": "theirs",
        "title": "T",
        "notification_settings": {"receiver": "On call"},
    },
}


@pytest.fixture
def api():
    with GrafanaApi() as api:
        for kind, thing in THEIRS.items():
            api.things[kind]["theirs"] = dict(thing)
        yield api


def run(url, grafana=(), **given):
    given.setdefault("site", {"name": "race $1"})
    settings = Settings(grafana={"url": url, "token": "glsa_t0ken", **dict(grafana)}, **given)
    list(push(bundle(settings, settings.grafana), settings.grafana))
    return settings


def ours(api, kind):
    return [thing for uid, thing in api.things[kind].items() if uid != "theirs"]


def test_push_gives_what_export_writes_with_the_secrets_filled_in(api, tmp_path):
    influx = {"url": "http://127.0.0.1:8086", "token": "writ3"}
    grafana = {"influx_url": "http://influxdb:8086", "influx_token": "r3ad"}
    settings = run(api.url, grafana, influx=influx, webhook={"url": "http://127.0.0.1/k3y"})

    paths = export(bundle(settings, settings.grafana), tmp_path)
    assert ours(api, "dashboards") == [
        json.loads(p.read_bytes()) for p in paths if p.suffix == ".json"
    ]
    assert len(ours(api, "alert-rules")) == len(rules_for(settings)) + 1
    (source,) = ours(api, "datasources")
    assert (source["name"], source["url"]) == ("Overfall race $1", "http://influxdb:8086")
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token r3ad"}
    assert [point["settings"]["url"] for point in ours(api, "contact-points")] == [
        "http://127.0.0.1/k3y"
    ]


def test_pushing_again_changes_nothing_and_other_people_are_left_alone(api):
    run(api.url)
    first = copy.deepcopy(api.things)
    run(api.url)
    assert api.things == first
    assert {kind: api.things[kind]["theirs"] for kind in THEIRS} == THEIRS
    assert not [r for r in api.requests if "policies" in r.path or "theirs" in r.path]


def test_what_leaves_the_settings_leaves_grafana_but_another_site_stays(api):
    run(api.url, site={"name": "sound"})
    sound = copy.deepcopy(api.things)
    run(api.url, webhook={"url": "http://127.0.0.1/k3y"})
    run(api.url, {"contact_point": "On call"}, alerts=[{"name": "low_disk", "enabled": False}])

    titles = [rule["title"] for rule in ours(api, "alert-rules")]
    assert [title for title in titles if "low_disk" in title] == ["low_disk: sound"]
    assert [point["name"] for point in ours(api, "contact-points")] == ["Overfall sound"]
    for kind, things in sound.items():
        assert things.items() <= api.things[kind].items()


def test_a_push_that_broke_off_is_completed_by_the_next(api, monkeypatch):
    answer = api.answer
    with monkeypatch.context() as patch, pytest.raises(OverfallError, match="answered 500"):
        patch.setattr(
            api, "answer", lambda r: answer(r) if len(api.requests) < 20 else (500, {}, {})
        )
        run(api.url)
    settings = run(api.url)
    assert len(ours(api, "alert-rules")) == len(rules_for(settings)) + 1


def test_an_unknown_contact_point_is_refused_before_anything_changes(api):
    with pytest.raises(UsageError, match="no contact point called 'On cal'"):
        run(api.url, {"contact_point": "On cal"})
    assert {request.method for request in api.requests} == {"GET"}


def test_failures_name_their_cause_and_no_secret(api, monkeypatch):
    with pytest.raises(UsageError, match=r"\[grafana\] url"):
        run(None)
    with pytest.raises(OverfallError, match="cannot reach"):
        run(f"http://127.0.0.1:{free_port()}")
    with StandIn() as other, pytest.raises(OverfallError, match=r"check grafana\.url"):
        run(other.url)
    with pytest.raises(OverfallError, match=r"401.*OVERFALL_GRAFANA__TOKEN"):
        run(api.url, {"token": "wrong"})

    def refuse_urls(kind, replaced, thing, put=api._put):
        assert "url" not in thing.get("settings", {}), thing["settings"]
        put(kind, replaced, thing)

    monkeypatch.setattr(api, "_put", refuse_urls)
    with pytest.raises(OverfallError, match=r"400.*\*\*\*") as refused:
        run(api.url, webhook={"url": "http://127.0.0.1/k3y"})
    assert "k3y" not in str(refused.value)


def test_the_command_with_tls_and_a_password(tmp_path, monkeypatch):
    monkeypatch.setenv("OVERFALL_GRAFANA__PASSWORD", "pw")
    with GrafanaApi("Basic YWRtaW46cHc=", Certificate(tmp_path)) as api:
        config = tmp_path / "site.toml"
        config.write_text(
            f'[grafana]\nurl = "{api.url}/"\nusername = "admin"\nca_file = "certificate.pem"\n'
        )
        done = CliRunner().invoke(build(), ["grafana", "push", "--config", str(config)])
    assert done.exit_code == 0
    assert all(f"{api.url}/d/{uid}\n" in done.stdout for uid in api.things["dashboards"])
    assert len(api.things["dashboards"]) == 6
