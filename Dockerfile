FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY quietframe quietframe
COPY service service
COPY worker worker
COPY models models
RUN python -m venv /opt/quietframe \
    && /opt/quietframe/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home --home-dir /tmp quietframe \
    && install --directory --owner quietframe --mode 700 /data /cache
COPY --from=build /opt/quietframe /opt/quietframe
ENV PATH=/opt/quietframe/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    QUIETFRAME_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/cache/numba \
    MPLCONFIGDIR=/cache/matplotlib
USER 10001
WORKDIR /tmp
# A new volume starts with these kernels. Only another kind of processor compiles them again.
RUN python -m quietframe_worker.warm
VOLUME ["/data", "/cache"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import http.client as h, os, sys; p = os.environ.get('QUIETFRAME_PORT', ''); c = h.HTTPConnection('127.0.0.1', int(p) if p.isdecimal() else 8000, timeout=4); c.request('GET', '/health'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["quietframe"]
# This refuses to start without QUIETFRAME_API_KEYS.
CMD ["serve", "--host", "0.0.0.0"]
