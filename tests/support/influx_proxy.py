"""A real InfluxDB 1.x behind a proxy that gives it /api/v2/write, and faults on request."""

from tests.support.stand_in import StandIn


class InfluxProxy(StandIn):
    def __init__(self, influxd, certificate=None):
        super().__init__(certificate)
        self._influxd = influxd

    def answer(self, request):
        path, query = request.path, request.query
        if path == "/api/v2/write":
            path, query = "/write", {"db": query["bucket"], "precision": query["precision"]}
        headers = {k: v for k, v in request.headers.items() if k.lower() == "content-type"}
        response = self._influxd.client.request(
            request.method, path, params=query, content=request.body, headers=headers
        )
        kept = ("content-type", "x-influxdb-version")
        headers = {k: v for k, v in response.headers.items() if k in kept}
        return response.status_code, response.content, headers
