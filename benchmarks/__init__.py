"""Benchmarks, grouped as the source is. Run one as `python -m benchmarks.PART.NAME`, with PMC_DATA set."""
