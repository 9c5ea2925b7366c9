"""The rules that lower the fitted confidence."""

from dataclasses import replace

import pytest

from pmc_registration.clock import Clock
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.registration import Hints
from pmc_registration.registration.attempts import Attempts
from pmc_registration.registration.cloud.prepared import pyramids_of
from pmc_registration.registration.search.state import Log
from pmc_registration.registration.verdict.assessment import assess
from scenarios.covariances import simulated


@pytest.fixture(scope="module")
def sure():
    ((source, target, _),) = simulated(32, 0.02, [1])
    search = next(
        iter(Attempts(pyramids_of(source, target, Clock()), Hints(), RegistrationSettings(), Log(), Clock()))
    )
    return assess(search, 0.9, Clock()).best


@pytest.mark.parametrize(
    ("score", "through", "all_round", "stands"),
    [(22, 0.22, True, False), (22, 0.08, True, True), (200, 0.22, True, True), (22, 0.22, False, True)],
)
def test_a_weak_fit_falls_to_free_space_where_the_origin_is_plainly_the_sensor(
    sure, score, through, all_round, stands
):
    evidence = sure.standing.evidence
    findings = evidence.findings.copy()
    findings["solid_seen"], findings["solid_through"] = 1000, 1000 * through
    evidence = replace(evidence, findings=findings, scores=0 * evidence.scores + score)
    best = replace(sure, standing=replace(sure.standing, evidence=evidence), sees_all_round=all_round)
    assert best.confidence > 0.9 if stands else best.confidence < 0.1
