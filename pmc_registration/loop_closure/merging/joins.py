"""Rounds of registrations between runs, until they hang together or nothing is left to try."""

from collections.abc import Callable, Iterable, Iterator

from ...graph.loop import Loop, motions_of
from ...mapping.keyframes import Keyframes
from .overlaps import Follower, Overlap
from .polls import Join, Polls
from .proposals import Proposals
from .runs import Runs

ROUNDS, CLOSING_ROUNDS = 3, 2  # between groups, and then within them
# In a round: targets for each submap, and pairs in all. So a place that is there twice is tried twice.
TARGETS, FEWEST_PAIRS = 2, 24
OUTWEIGHS = 2.0  # times the margin of a join that contradicts it, for a join to stand

Watch = Callable[[list[tuple[int, int]]], Iterable[tuple[int, int]]]
"""Passes on the pairs of a round, and may show the progress."""


class Merger:
    def __init__(self, keyframes: Keyframes, loops: list[Loop], time_budget: float | None) -> None:
        """`loops` are each run's own."""
        self.runs, self._own = Runs(keyframes, loops), loops
        self.polls = Polls(self.runs, time_budget)
        self.overlaps: list[Overlap] = []
        self.joins: list[Join] = []
        """Those in force."""
        self.contradicted: list[Join] = []
        """Those that close no cycle with the others."""
        self._follower, self._polled = Follower(self.runs), dict[Overlap, Join | None]()

    def loops(self, watch: Watch) -> list[Loop]:
        """Does the work, and returns all loops."""
        if len(self.runs.submaps):
            proposals = Proposals(self.runs)
            for propose in [proposals.lookalikes] * ROUNDS + [proposals.expected] * CLOSING_ROUNDS:
                pairs = [pair for _ in range(TARGETS) for pair in propose()]
                while len(pairs) < FEWEST_PAIRS and (more := list(propose())):
                    pairs += more
                self._round(watch(pairs) if pairs else pairs)
        return sorted(self.runs.loops, key=lambda loop: loop.source_id)

    def _round(self, pairs: Iterable[tuple[int, int]]) -> None:
        promising = []
        for source, target in pairs:
            vote = self.polls.vote(source, target, 1)
            for rank, pose in enumerate(vote.poses if vote.is_plausible else ()):
                overlap = next((one for one in self.overlaps if self._follower.holds(one, vote, pose)), None)
                if overlap is None and (overlap := self._follower.follow(vote, pose)):
                    self.overlaps.append(overlap)
                if overlap and vote.points and not rank:
                    promising.append(overlap)
        fresh = [
            one for one in dict.fromkeys([*promising, *self._least_contradicted()]) if one not in self._polled
        ]
        self._polled |= {overlap: self.polls.join(overlap) for overlap in fresh}
        if any(self._polled[overlap] for overlap in fresh):
            joins = sorted(filter(None, self._polled.values()), key=lambda join: -join.margin)
            while not self._tie([join for join in joins if join not in self.contradicted]):
                pass

    def _least_contradicted(self) -> Iterator[Overlap]:
        """For each submap and each other run. Among aliases, no single registration need favour it."""
        sessions, best = self.runs.chain["session"], dict[tuple[int, int], Overlap]()
        for overlap in sorted(self.overlaps, key=lambda one: one.contradiction):
            for pair in overlap.fitting if len(overlap.fitting) > 1 else ():
                best.setdefault((pair.source, sessions[pair.target]), overlap)
        yield from best.values()

    def _tie(self, joins: list[Join]) -> bool:
        """The strongest first. False if one closes no cycle with those before it, and so is left out."""
        runs, owners = self.runs, dict[Loop, Join]()
        runs.tie(self._own)
        for join in joins:
            for _, loop in join.loops[:1]:
                if runs.groups[loop.source_id] == runs.groups[loop.target_id]:
                    around, used = runs.between(loop.target_id, loop.source_id)
                    if not (motions_of([loop])[0] @ around).closes():
                        others = [owners[one] for one in used if one in owners]
                        weakest = min(others, key=lambda one: one.margin, default=None)
                        is_doubtful = weakest and weakest.margin < OUTWEIGHS * join.margin
                        self.contradicted += [join, weakest] if weakest and is_doubtful else [join]
                        return False
            if new := [loop for pair, loop in join.loops if pair.target not in runs.neighbours(pair.source)]:
                owners |= dict.fromkeys(new, join)
                runs.tie([*self._own, *owners])
        self.joins = joins
        return True
