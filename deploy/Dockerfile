# From the project's folder: docker build -f deploy/Dockerfile --target plain|ray|spark -t IMAGE .
ARG RAY_IMAGE=rayproject/ray:2.61.0-py311
ARG SPARK_IMAGE=apache/spark:4.3.0-python3

FROM python:3.11-slim-bookworm AS httpfs
WORKDIR /httpfs
RUN pip install --no-cache-dir --no-deps --target wheel duckdb-extension-httpfs==1.5.5 \
  && cp wheel/duckdb_extension_httpfs/extensions/*/httpfs.duckdb_extension .

# Every target gets this Node, so that all of them agree on letter case.
FROM node:20-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack
RUN npm install -g ./dpk-sql-*.tgz
COPY --from=httpfs /httpfs/httpfs.duckdb_extension /usr/local/share/
# With the link, a plug-in in any folder finds what `npm install -g` has added.
RUN mkdir -p /image/opt && cp -a /usr/local /image/opt/dpk-sql && ln -s /opt/dpk-sql/lib/node_modules /image/node_modules

FROM ${RAY_IMAGE} AS ray
COPY --from=build /image /
ENV PATH=/opt/dpk-sql/bin:$PATH DPK_SQL_HTTPFS=/opt/dpk-sql/share/httpfs.duckdb_extension RAY_USAGE_STATS_ENABLED=0

FROM ${SPARK_IMAGE} AS spark
COPY --from=build /image /
ENV PATH=/opt/dpk-sql/bin:$PATH DPK_SQL_HTTPFS=/opt/dpk-sql/share/httpfs.duckdb_extension

FROM debian:bookworm-slim AS plain
COPY --from=build /image /
# httpfs checks servers against the system's certificates, which this base lacks.
COPY --from=httpfs /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
ENV PATH=/opt/dpk-sql/bin:$PATH DPK_SQL_HTTPFS=/opt/dpk-sql/share/httpfs.duckdb_extension HOME=/tmp
USER 1000:1000
WORKDIR /tmp
ENTRYPOINT ["dpk-sql"]
