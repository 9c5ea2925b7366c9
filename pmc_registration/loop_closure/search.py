"""One keyframe's search for loops: candidates, registered within a budget, then weighed by the guard."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ..clock import Clock
from ..config.loop_closure import LoopSettings
from ..geometry.covariance import diagonal_covariance
from ..geometry.poses import Array, extent, pose_error
from ..graph.consistency import LoopGuard
from ..graph.loop import Loop
from ..mapping.keyframes import Keyframes
from ..registration import Registration, register
from ..tracking.decision import confidence_of
from ..tracking.votes import SAME_HYPOTHESIS, Decision, Vote, Votes
from .candidates import Candidate, Candidates
from .constraints import LEAST_OVERLAP, loop_from
from .revisits import Located, Revisits

# Typical ranges, and metres at most, between searches while nothing suggests that one is urgent.
REST, LONGEST_REST = 1 / 3, 5.0
# After this many searches in a row that give no loop, as along the next aisle, the rest is longer.
PATIENCE, WEARY_REST = 5, 0.75
# Registration attempts. A place that merely looks alike is nearly always another one, and gets the quick try.
EXPECTED_ATTEMPTS, LOOKALIKE_ATTEMPTS = 2, 1
# Radians (one σ). Odometry any vaguer about the heading is no help to a registration.
USEFUL_PRIOR = 0.4


class LoopSearch:
    def __init__(
        self, keyframes: Keyframes, guard: LoopGuard, settings: LoopSettings, optimised: Callable[[], Array]
    ) -> None:
        self.refusals: list[tuple[int, str]] = []
        """The source keyframe of each, and its reason's code."""
        self.refusal_counts: Counter[str] = Counter()
        self.registrations = 0
        self.votes = Votes(keyframes.chain)
        self._keyframes, self._guard, self._settings = keyframes, guard, settings
        self._candidates = Candidates(keyframes, settings)
        self._revisits = Revisits(keyframes, self._candidates, optimised)
        self._last_routine: int | None = None
        self._fruitless = self._reviewed = 0

    def run(self, source: int, clock: Clock) -> list[Loop]:
        """The loops that come into force through the newest keyframe."""
        released: list[Loop] = []
        tried: list[int] = []
        closed: list[int] = []
        radius, same_pass = self._keyframes.items[source].typical_range, self._candidates.same_pass
        for candidate in self._propose(source):
            if len(tried) == self._settings.max_candidates or clock.budget() == 0:
                break
            target = candidate.keyframe
            # One loop to each earlier pass is all that a pose graph needs.
            if any(same_pass(target, other, 3 * radius) for other in closed):
                continue
            # On a route that is driven again and again, the earlier passes are tied to each other already.
            if closed and self._keyframes.pruned and self._is_tied(target, closed[0], radius):
                continue
            if any(same_pass(target, other, radius / 2) for other in tried):
                continue
            tried.append(target)
            result = self._register(source, candidate, clock)
            if not result.accepted:
                self.refusals.append((source, result.reason.code))
                self.refusal_counts[result.reason.code] += 1
            for loop in self._loops(source, target, result, len(tried) == 1, clock):
                closed += [target] * (loop.source_id == source)
                released += self._offer(loop)
        for loop in self._in_hindsight(clock) if released else ():
            released += self._offer(loop)
        self.registrations += len(tried)
        if closed or (not tried and self._last_routine == source):
            self._fruitless = 0
        elif tried:
            self._fruitless += 1
        return released

    def _offer(self, loop: Loop) -> list[Loop]:
        too_far = extent(loop.transform)[0] > self._candidates.radius(len(self._keyframes.items) - 1)
        return self._guard.offer(loop, only_witness=too_far)

    def forget_pruned(self) -> None:
        self._candidates.reindex()
        self._keyframes.prepared.cache_clear()

    def _is_tied(self, target: int, closed: int, radius: float) -> bool:
        """Whether that pass has a loop of its own here, to the session of the keyframe `closed`."""
        sessions, path = self._keyframes.chain["session"], self._keyframes.chain["path"]
        ends = np.array([(loop.source_id, loop.target_id) for loop in self._guard.loops], int).reshape(-1, 2)
        is_here = np.abs(path[ends[:, 0]] - path[target]) < radius
        return bool((is_here & (sessions[ends] == sessions[[target, closed]]).all(axis=1)).any())

    def _loops(
        self, source: int, target: int, result: Registration, is_first: bool, clock: Clock
    ) -> Iterator[Loop]:
        """Those that a registration settles. If its own is not among them, the robot is localised instead."""
        keyframe = self._keyframes.items[source]
        if not (vote := Vote(source, target, result, keyframe.typical_range, keyframe.voxel)).is_plausible:
            return
        for decision in self.votes.offer(vote):
            if refined := self._refined(decision, clock):
                confidence = refined.confidence if refined.accepted else decision.confidence
                yield from loop_from(
                    self._keyframes, decision.vote.source, decision.vote.target, refined, confidence
                )
        if vote.waits and is_first:
            with suppress(TimeoutError):
                yield from self._located(
                    vote, self._revisits.locate(vote, self._guard.latest(), clock), clock
                )

    def _in_hindsight(self, clock: Clock) -> Iterator[Loop]:
        """A loop in force also tells where the robot was before. Each waiting vote gets one such chance."""
        with suppress(TimeoutError):
            for vote in reversed(self.votes.undecided):
                if vote.source > self._reviewed and (latest := self._guard.latest()):
                    yield from self._located(vote, self._revisits.follow(vote, latest, clock), clock)
        self._reviewed = len(self._keyframes.items) - 1

    def _located(self, vote: Vote, found: Located | None, clock: Clock) -> Iterator[Loop]:
        if found and (aligner := self._keyframes.aligner(vote.source, found.target, clock)):
            refined = aligner.refined(found.pose)
            if refined.accepted and refined.overlap > LEAST_OVERLAP:
                vote.waits = False
                yield from loop_from(
                    self._keyframes, vote.source, found.target, refined, confidence_of(found.margin)
                )

    def _propose(self, source: int) -> list[Candidate]:
        """A routine search every few metres; in between, only for an expected loop that is missing."""
        radius, same_pass = self._keyframes.items[source].typical_range, self._candidates.same_pass
        is_weary, latest = self._fruitless >= PATIENCE, self._guard.latest()
        rest = min((WEARY_REST if is_weary else REST) * radius, LONGEST_REST)
        waiting = [
            loop
            for loop in self._guard.waiting[-1:]
            if same_pass(loop.source_id, source, radius)
            and (latest is None or loop.source_id >= latest.source_id)
        ]
        routine = self._last_routine is None or not same_pass(self._last_routine, source, rest)
        is_due = not is_weary and (latest is None or not same_pass(latest.source_id, source, rest))
        if not (routine or waiting or is_due):
            return []
        expected = self._candidates.expected(source, [*waiting, *filter(None, [latest])])
        if not routine:
            return expected[: 1 + len(waiting)]
        self._last_routine = source
        lookalikes = self._candidates.lookalikes(source)
        return [*expected[:1], *lookalikes[:1], *expected[1:], *lookalikes[1:2]]

    def _register(self, source: int, candidate: Candidate, clock: Clock) -> Registration:
        """The prior comes from odometry alone, never from a loop: loops must stay independent witnesses."""
        chain, prior, covariance = self._keyframes.chain, None, None
        if chain["session"][candidate.keyframe] == chain["session"][source]:
            motion = chain.between(candidate.keyframe, source)
            if np.trace(motion.covariance[3:, 3:]) < USEFUL_PRIOR**2:
                prior, covariance = motion.pose, motion.ros_covariance()
        return register(
            self._keyframes.prepared(source),
            self._keyframes.prepared(candidate.keyframe),
            prior=prior,
            prior_covariance=covariance,
            attempts=EXPECTED_ATTEMPTS if candidate.expected else LOOKALIKE_ATTEMPTS,
            time_budget=clock.budget(),
        )

    def _refined(self, decision: Decision, clock: Clock) -> Registration | None:
        """An alternative is only roughly aligned, so it is registered afresh, under a tight prior."""
        vote = decision.vote
        if decision.pose == 0:
            return vote.result
        rough, (voxels, radians) = vote.poses[decision.pose], SAME_HYPOTHESIS
        result = register(
            self._keyframes.prepared(vote.source),
            self._keyframes.prepared(vote.target),
            prior=rough,
            prior_covariance=diagonal_covariance(voxels * vote.voxel / 8, radians / 8),
            attempts=1,
            time_budget=clock.budget(),
        )
        degrees, metres = pose_error(result.transform, rough)
        stayed = metres < voxels * vote.voxel / 2 and np.radians(degrees) < radians / 2
        return result if stayed and not result.timed_out else None
