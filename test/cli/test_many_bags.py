"""`bag` on many bags: on this machine's cores, and on a real Dask cluster on loopback."""

import json
import multiprocessing
import os
import signal
import sys
import threading
import time
from pathlib import Path

import pytest
from support import needs, rooms
from support.bag_files import storage_file, write_bag
from support.cluster import local_cluster
from support.command import assert_bad_input, call
from support.deadly import NAMES, Deadly

from pmc_registration.cli.bag import fleet
from pmc_registration.cli.bag.job import Job, Report
from pmc_registration.clock import cores
from pmc_registration.config.node import PairingSettings
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.io import write_cloud


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    """The second is no bag at all."""
    made = []
    for seed, count in enumerate((4, 2, 2)):
        poses = [rooms.stance(k - 2, 0, 0.2 * k) for k in range(count)]
        clouds = [
            ("/points", 1.0 + k, rooms.scan(rooms.furnished(seed), at, 16)) for k, at in enumerate(poses)
        ]
        made.append(write_bag(tmp_path_factory.mktemp("robot"), "mcap", clouds))
    storage_file(made[1]).write_text("not a recording")
    return made


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as cluster:
        yield cluster


def assert_as_one_by_one(capfd, bags, *flags):
    done = call(capfd, "bag", *bags, "--json", *flags)
    alone = [
        {"bag": str(bag)} | json.loads(line)
        for bag in bags
        for line in call(capfd, "bag", bag, "--json").stdout.splitlines()
    ]
    assert [json.loads(line) for line in done.stdout.splitlines()] == alone
    assert len(alone) == 4 and any(row["accepted"] for row in alone)
    assert done.returncode == 2 and f"{bags[1]}: error: " in done.stderr
    assert "3/3" in done.stderr and "Bags: 3, failed: 1" in done.stderr


def test_this_machines_cores_give_the_serial_output_though_a_process_is_killed(bags, capfd, tmp_path):
    earlier, killed = set(multiprocessing.active_children()), []

    def kill_the_first():
        while not (own := set(multiprocessing.active_children()) - earlier):
            time.sleep(0.01)
        killed.append(own.pop())
        killed[0].kill()

    threading.Thread(target=kill_the_first, daemon=True).start()
    assert_as_one_by_one(capfd, bags, "--output", tmp_path / "all.csv")
    assert killed and (tmp_path / "all.csv").read_text().splitlines()[-1].startswith(f"{bags[2]},2.0,1.0,")


def test_so_does_a_cluster_that_loses_a_worker(bags, capfd, cluster):
    pids, killed = {worker.worker_address: worker.pid for worker in cluster.workers.values()}, []

    def kill_one_at_work():
        while not (busy := [name for name, state in cluster.scheduler.workers.items() if state.processing]):
            time.sleep(0.005)
        os.kill(pids[busy[0]], signal.SIGKILL)
        killed.append(busy[0])

    threading.Thread(target=kill_one_at_work, daemon=True).start()
    assert_as_one_by_one(capfd, bags, "--scheduler", cluster.scheduler_address)
    assert killed and killed[0] not in cluster.scheduler.workers


@pytest.fixture
def map_file(tmp_path):
    write_cloud(tmp_path / "map.pcd", rooms.scan(rooms.furnished(0), rooms.stance(0, 0, 0), 32))
    return tmp_path / "map.pcd"


def job_on(map_file, kind=Job):
    """With all cores for a bag, one process gets every bag."""
    settings = RegistrationSettings(time_budget=None, threads=cores())
    return kind(None, None, map_file, settings, PairingSettings(), None, {})


def test_a_process_reads_the_map_once_and_earlier_bags_do_not_change_the_rows(bags, map_file):
    paths = [bags[2], bags[1], bags[0], bags[2]]
    alone = [job_on(map_file).report_on(path) for path in paths]
    assert any(row["accepted"] for row in alone[2].rows)
    reports = fleet.on_this_machine(job_on(map_file), paths, threading.Event())
    first = next(reports)
    map_file.unlink()
    assert [first, *reports] == list(enumerate(alone))
    assert "No such file" in job_on(map_file).report_on(bags[0]).notes[0]


def test_a_clusters_worker_keeps_the_map_until_the_job_ends(bags, map_file):
    distributed = needs.module("distributed")

    class Deleting(Job):
        def report_on(self, path):
            report = Job.report_on(self, path)
            self.map_file.unlink(missing_ok=True)
            return report

    alone, job = job_on(map_file).report_on(bags[0]), job_on(map_file, Deleting)
    with local_cluster(1, 1) as cluster, distributed.Client(cluster) as client:
        during = dict(fleet.on_a_cluster(client, job, [bags[0]] * 3, threading.Event()))
        after = dict(fleet.on_a_cluster(client, job, [bags[0]], threading.Event()))
    assert len(alone.rows) == 4 and during == dict.fromkeys(range(3), alone)
    assert "No such file" in after[0].notes[0]


def test_a_stop_ends_the_processes_and_keeps_the_bags_that_had_ended(bags):
    job = Job(None, None, None, RegistrationSettings(), PairingSettings(), None, {})
    earlier, stop = set(multiprocessing.active_children()), threading.Event()
    reports = fleet.on_this_machine(job, [Path("absent"), *[bags[0]] * 50], stop)
    next(reports)
    stop.set()
    assert len(list(reports)) < 50 and set(multiprocessing.active_children()) <= earlier
    late = Report([])
    assert list(fleet.in_order([(2, late), (0, late)])) == [(0, late), (2, late)]


def test_what_cannot_work_is_named_before_anything_is_written(bags, capfd, tmp_path, monkeypatch):
    output = "--output", tmp_path / "all.csv"
    assert_bad_input(call(capfd, "bag", *bags, *output, "--output-bag", tmp_path / "new"), "a single bag")
    needs.module("distributed")
    assert_bad_input(call(capfd, "bag", *bags, *output, "--scheduler", "absent.json"), "absent.json: No such")
    assert_bad_input(call(capfd, "bag", *bags, *output, "--scheduler", "what://"), "no Dask scheduler at")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert_bad_input(call(capfd, "bag", *bags, *output, "--scheduler", "a.json"), "pip install distributed")
    assert not list(tmp_path.iterdir())


def test_a_bag_that_kills_its_process_takes_no_other_with_it():
    job = job_on(None, Deadly)
    reports = dict(fleet.on_this_machine(job, NAMES, threading.Event()))
    assert [reports[k].notes for k in (0, 2)] == [["a"], ["b"]]
    assert reports[1] == Report.failed("its process died 3 times, last with status 7")


def test_nor_does_one_that_kills_a_clusters_worker():
    distributed = needs.module("distributed")
    with local_cluster(1, 3, {"allowed_failures": 0}) as cluster, distributed.Client(cluster) as client:
        reports = dict(fleet.on_a_cluster(client, job_on(None, Deadly), NAMES, threading.Event()))
    assert [reports[k].notes for k in (0, 2)] == [["a"], ["b"]] and "KilledWorker" in reports[1].notes[0]
