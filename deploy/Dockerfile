# Build from the repository's root, or with scripts/image. The base must be Debian 12.
ARG BASE=debian:12-slim

# Everything but the program. It comes first, so that `--target runtime` compiles nothing.
FROM ${BASE} AS runtime
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
      libgrpc++1.51 libprotobuf32 libfmt9 libhwy1 libmicrohttpd12 libtomlplusplus3 libssl3 \
      libevent-core-2.1-7 tini \
      >/dev/null \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
# A new volume takes this folder's mode, and so serves whichever user the container runs as.
RUN install -d -m 1777 /state
USER 65532:65532
WORKDIR /state
# As process 1, cofit would not get the default action of any signal.
ENTRYPOINT ["tini", "--", "cofit"]

FROM ${BASE} AS compiler
WORKDIR /src
COPY scripts/setup scripts/
RUN scripts/setup
COPY . .
RUN CCACHE_DISABLE=1 scripts/build && strip build/bin/cofit

FROM runtime
COPY --from=compiler /src/build/bin/cofit /usr/local/bin/
# Fails if the runtime stage lacks a library.
RUN cofit --help >/dev/null
