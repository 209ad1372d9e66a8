# Debian 12 with the packages under test. The context is the folder that holds them.
ARG BASE

FROM ${BASE} AS tools
RUN apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq \
      --no-install-recommends bash-completion cmake g++ make >/dev/null

# A user's machine: nothing but what the package depends on.
FROM ${BASE} AS user
COPY cofit_*.deb /tmp/
# A slim base would leave out the documentation.
RUN apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq \
      --no-install-recommends -o 'DPkg::Options::=--path-include=*cofit*' /tmp/*.deb >/dev/null
USER 65532:65532

# A programmer's machine: a compiler, but no header of gRPC, Abseil or Eigen.
FROM tools AS programmer
COPY *.deb /tmp/
RUN apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq \
      --no-install-recommends /tmp/*.deb >/dev/null
USER 65532:65532
