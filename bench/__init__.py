"""The latency harness and the comparison with peers: `make bench`."""
