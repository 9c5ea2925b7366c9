"""Scans with their true poses, recorded and simulated, on which the tests and the benchmarks run."""
