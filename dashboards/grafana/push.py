"""Putting a bundle into a running Grafana. Only things with this site's uids are changed."""

import json
from collections.abc import Iterator
from typing import Any

import httpx

from dashboards.grafana.bundle import NEVER, Bundle, Secret
from dashboards.grafana.names import FOLDER_TITLE, FOLDER_UID
from dashboards.grafana.settings import GrafanaSettings
from processors.errors import OverfallError, UsageError
from streamer.sinks.base import TIMEOUT, quotable, reveal, tls_context

_ALERTING = "/api/v1/provisioning"


class _Api:
    def __init__(self, settings: GrafanaSettings) -> None:
        if settings.url is None:
            raise UsageError('the settings need Grafana\'s address: [grafana] url = "http://..."')
        self._settings = settings
        self._secrets: list[str] = []
        self.client = httpx.Client(
            base_url=settings.url,
            verify=tls_context("grafana", settings.ca_file),
            timeout=TIMEOUT,
            trust_env=False,
        )
        if token := reveal(settings.token):
            self.client.headers["Authorization"] = f"Bearer {token}"
        elif settings.username:
            self.client.auth = httpx.BasicAuth(settings.username, reveal(settings.password))

    def find(self, path: str) -> Any:
        """Return what is there, or None."""
        response = self._request("GET", path, None)
        return None if response.status_code == 404 else self._content(response)

    def call(self, method: str, path: str, body: Any = None) -> Any:
        return self._content(self._request(method, path, body))

    def _request(self, method: str, path: str, body: Any) -> httpx.Response:
        content = None if body is None else json.dumps(body, default=self._spell_out)
        headers = {"Content-Type": "application/json", "Accept": "application/json"}
        try:
            return self.client.request(method, path, content=content, headers=headers)
        except httpx.HTTPError as error:
            raise OverfallError(
                f"cannot reach {self._settings.url}: {self._quote(error)}"
            ) from None

    def _spell_out(self, secret: Secret) -> str:
        self._secrets.append(secret.value)
        return (secret.prefix + secret.value).strip()

    def _content(self, response: httpx.Response) -> Any:
        status, request = response.status_code, response.request
        try:
            content = response.json() if response.content or request.method == "GET" else {}
        except ValueError:
            content = None
        if response.is_success and content is not None:
            return content
        said = f"{request.method} {request.url.path} answered {status}"
        if isinstance(content, dict) and content.get("message"):
            said += f" ({self._quote(content['message'])})"
        if status in (401, 403):
            said += (
                "; OVERFALL_GRAFANA__TOKEN must be that of a service account with the Admin role"
            )
        elif content is None or status < 400:
            said += "; that is not how Grafana answers: check grafana.url"
        raise OverfallError(f"{self._settings.url}: {said}")

    def _quote(self, text: object) -> str:
        words = str(text) or type(text).__name__
        for secret in filter(None, self._secrets):
            words = words.replace(secret, "***")
        return quotable(words, self._settings)


def push(bundle: Bundle, settings: GrafanaSettings) -> Iterator[str]:
    """Create or update everything, saying what as it goes. After a failure, push again."""
    api = _Api(settings)
    try:
        points = api.call("GET", f"{_ALERTING}/contact-points")
        if settings.contact_point and all(p["name"] != settings.contact_point for p in points):
            raise UsageError(f"Grafana has no contact point called {settings.contact_point!r}")
        if api.find(f"/api/folders/{FOLDER_UID}") is None:
            api.call("POST", "/api/folders", {"uid": FOLDER_UID, "title": FOLDER_TITLE})

        path = f"/api/datasources/uid/{bundle.names.data_source}"
        method, path = ("PUT", path) if api.find(path) else ("POST", "/api/datasources")
        api.call(method, path, bundle.data_source)
        yield f"Data source {bundle.names.title}"

        for model in bundle.dashboards.values():
            body = {"dashboard": model, "folderUid": FOLDER_UID, "overwrite": True}
            api.call("POST", "/api/dashboards/db", body)
            yield f"Dashboard {settings.url}/d/{model['uid']}"

        if api.find(f"{_ALERTING}/mute-timings/{NEVER['name']}") is None:
            api.call("POST", f"{_ALERTING}/mute-timings", NEVER)
        receivers = [{"name": bundle.names.title, **receiver} for receiver in bundle.receivers]
        unused = _put_all(api, "contact-points", receivers, points, bundle)
        # One by one: before 11.5.2, replacing a whole group fails on a uid that is new.
        rules = api.call("GET", f"{_ALERTING}/alert-rules")
        for path in _put_all(api, "alert-rules", bundle.rules, rules, bundle) + unused:
            api.call("DELETE", path)
        yield f"{len(bundle.rules)} alert rules"
    finally:
        api.client.close()


def _put_all(
    api: _Api, kind: str, wanted: list[Any], found: list[Any], bundle: Bundle
) -> list[str]:
    """Create or update these, and return the paths of the site's others, now unwanted."""
    ours = {item["uid"] for item in found if item.get("uid", "").startswith(bundle.names.prefix)}
    for item in wanted:
        if item["uid"] in ours:
            api.call("PUT", f"{_ALERTING}/{kind}/{item['uid']}", item)
        else:
            api.call("POST", f"{_ALERTING}/{kind}", item)
    return [f"{_ALERTING}/{kind}/{uid}" for uid in sorted(ours - {item["uid"] for item in wanted})]
