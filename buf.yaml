version: v2
modules:
  - path: proto
lint:
  use: [STANDARD, COMMENTS]
  # gRPC's own contracts, which keep the names that the world knows them by.
  ignore: [proto/grpc]
breaking:
  use: [FILE]
