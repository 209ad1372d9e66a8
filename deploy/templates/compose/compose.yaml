# Written by `cofit deploy compose`. Put changes in compose.override.yaml.
x-party: &party
  image: "${COFIT_IMAGE:-{{image}}}"
  # The owner of parties/*/private, which .env names.
  user: "${COFIT_USER:-65532:65532}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
{{network}}
  healthcheck:
    test: [CMD, cofit, probe, "127.0.0.1:9400"]
    interval: 5s
    timeout: 5s
    retries: 6
    start_period: 60s
  logging:
    driver: json-file
    options:
      max-size: 10m
      max-file: "3"

services:
{{services}}
{{volumes}}
