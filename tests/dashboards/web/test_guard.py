import pytest
from pydantic import ValidationError

from dashboards.web.server import listen
from dashboards.web.settings import WebSettings
from processors.errors import OverfallError
from tests.support.page import Healthy

TOKEN = "a-token-for-this-test"
GUARDED = ("/", "/static/js/main.js", "/api/now", "/api/catalogue", "/metrics")


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "::", "192.0.2.7", "monitor.example", "localhost.example"]
)
def test_settings_beyond_loopback_need_a_token(host):
    for token in (None, ""):
        with pytest.raises(ValidationError, match="needs a token"):
            WebSettings(host=host, token=token)
    assert TOKEN not in repr(WebSettings(host=host, token=TOKEN))


@pytest.mark.parametrize("token", ["short", "has a space in the middle", "é" * 20])
def test_a_weak_or_unsendable_token_is_refused(token):
    with pytest.raises(ValidationError, match="16 to 512"):
        WebSettings(token=token)


def test_a_busy_port_is_named():
    with listen(WebSettings(port=0)) as first:
        port = first.getsockname()[1]
        with pytest.raises(OverfallError, match=f"127.0.0.1:{port}: address already in use"):
            listen(WebSettings(port=port))


@pytest.mark.slow
def test_a_token_opens_everything_and_nothing_else_does(connect):
    client = connect(token=TOKEN, monitor=Healthy())
    wrong = [b"", b"Bearer", f"Bearer {TOKEN}x".encode(), b"Bearer \xe9", b"Basic \xe9", b"Basic a"]
    for path in GUARDED:
        for header in wrong:
            refused = client.get(path, headers={"authorization": header})
            assert refused.status_code == 401
            assert refused.headers["www-authenticate"].startswith("Basic")
        assert client.get(path, auth=(TOKEN, "")).status_code == 401
        assert client.get(path, auth=("anyone", TOKEN)).status_code == 200
        named = {"authorization": f"Bearer {TOKEN}", "host": "monitor.example"}
        assert client.get(path, headers=named).status_code == 200


@pytest.mark.slow
def test_the_health_check_needs_no_token_but_then_tells_only_its_verdict(connect):
    client = connect(token=TOKEN, monitor=Healthy())
    assert client.get("/healthz").json() == {"ok": True}
    assert "instruments" in client.get("/healthz", auth=("", TOKEN)).json()


@pytest.mark.slow
def test_without_a_token_only_loopback_names_are_answered(connect):
    client = connect(monitor=Healthy())
    for host in ("localhost:8050", "LOCALHOST", "127.0.0.1:9", "[::1]:8050"):
        assert client.get("/api/now", headers={"host": host}).status_code == 200
    for host in ("other.example", "127.0.0.1.example:8050", "localhost.example"):
        assert {client.get(path, headers={"host": host}).status_code for path in GUARDED} == {403}
        assert client.get("/healthz", headers={"host": host}).json() == {"ok": True}


@pytest.mark.slow
def test_every_answer_forbids_other_origins_and_inline_code(connect):
    client = connect()
    for path in (*GUARDED, "/missing"):
        policy = client.get(path).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy
