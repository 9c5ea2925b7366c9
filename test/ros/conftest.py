import itertools

import pytest


@pytest.fixture
def probe(tmp_path):
    from support import ros

    with ros.Probe(tmp_path) as probe:
        yield probe


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One node for a whole file: a probe, with the node as `.process` and rising stamps from `.stamp()`."""
    from support import ros

    with ros.Probe(tmp_path_factory.mktemp("node")) as probe:
        probe.process = probe.start(time_budget=0)
        probe.stamp = itertools.count(100).__next__
        yield probe
