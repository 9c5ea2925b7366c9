"""A real Dask cluster on loopback."""

from . import needs


def local_cluster():
    options = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    return needs.module("distributed").LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", **options
    )
