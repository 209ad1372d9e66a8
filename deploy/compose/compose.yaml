# Written by `cofit deploy compose`. Put changes in compose.override.yaml.
x-party: &party
  image: "${COFIT_IMAGE:-cofit:local}"
  # The owner of parties/*/private, which .env names.
  user: "${COFIT_USER:-65532:65532}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Compose hands the host's proxy to its containers, but these only dial each other.
  environment:
    no_grpc_proxy: "*"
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
  "coordinator":
    <<: *party
    restart: on-failure:5
    command:
      - coordinator
      - /study/study.toml
      - --key=/private/party.key
      - --listen=[::]:7400
      - --out=/state
      - --monitor=127.0.0.1:9400
    volumes:
      - ./study:/study:ro,z
      - ./parties/coordinator/private:/private:ro,z
      - coordinator-state:/state

  "midwest":
    <<: *party
    restart: on-failure:5
    command:
      - agent
      - /study/study.toml
      - /private/site.toml
      - --out=/state
      - --monitor=127.0.0.1:9400
    volumes:
      - ./study:/study:ro,z
      - ./parties/midwest/private:/private:ro,z
      - midwest-state:/state

  "northeast":
    <<: *party
    restart: on-failure:5
    command:
      - agent
      - /study/study.toml
      - /private/site.toml
      - --out=/state
      - --monitor=127.0.0.1:9400
    volumes:
      - ./study:/study:ro,z
      - ./parties/northeast/private:/private:ro,z
      - northeast-state:/state

  "other":
    <<: *party
    restart: on-failure:5
    command:
      - agent
      - /study/study.toml
      - /private/site.toml
      - --out=/state
      - --monitor=127.0.0.1:9400
    volumes:
      - ./study:/study:ro,z
      - ./parties/other/private:/private:ro,z
      - other-state:/state

  "west":
    <<: *party
    restart: on-failure:5
    command:
      - agent
      - /study/study.toml
      - /private/site.toml
      - --out=/state
      - --monitor=127.0.0.1:9400
    volumes:
      - ./study:/study:ro,z
      - ./parties/west/private:/private:ro,z
      - west-state:/state

volumes:
  coordinator-state:
  midwest-state:
  northeast-state:
  other-state:
  west-state:
