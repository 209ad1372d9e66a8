  # Compose hands the host's proxy to its containers, but these only dial each other.
  environment:
    no_grpc_proxy: "*"
