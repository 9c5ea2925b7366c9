"""A real Dask cluster on loopback."""

from . import needs


def local_cluster(workers=2, threads=1, scheduler=None):
    options = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    return needs.module("distributed").LocalCluster(
        n_workers=workers, threads_per_worker=threads, host="127.0.0.1", scheduler_kwargs=scheduler, **options
    )
