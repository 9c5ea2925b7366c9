"""Benchmarks, each run as `python -m benchmarks.NAME` with PMC_DATA naming the folder of real scans."""
