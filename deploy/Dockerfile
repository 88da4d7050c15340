# From the top of the repository: docker build -f deploy/Dockerfile -t overfall .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY processors processors
COPY streamer streamer
COPY dashboards dashboards
COPY overfall overfall
RUN python -m venv /opt/overfall \
 && /opt/overfall/bin/pip install --no-cache-dir --constraint constraints.txt ".[modbus]"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --groups dialout --home-dir /var/cache/overfall overfall \
 && install -d -o overfall -g overfall /var/lib/overfall /var/cache/overfall
COPY --from=build /opt/overfall /opt/overfall
# numba keeps compiled code beside the source unless told otherwise, and that is read-only here.
ENV PATH=/opt/overfall/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/overfall/numba \
    MPLCONFIGDIR=/var/cache/overfall/matplotlib \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /var/lib/overfall
EXPOSE 8050
ENTRYPOINT ["overfall"]
CMD ["run", "--config", "/etc/overfall/overfall.toml"]
