"""Groups grow: by the pairs that are accepted, and by those that the other clouds bear out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.motions import Motion
from ..registration import Verdict, confidence_from, score
from .clouds import Clouds
from .decision import CHANCE_SCORE, Scene, Support
from .evidence import Contact, Evidence
from .groups import Groups, parts_of
from .hypotheses import Hypothesis, hypotheses_of
from .links import Link, Pair

# The log odds of a pair: under the first nothing else bears it out; over the second it has no aliases.
PLAUSIBLE, SURE = -9.0, 8.0
UNDONE = -1.0  # the log odds to which later clouds must bring a join, so that it is taken back
MOST_LINKS = 12  # the best between two groups, which are weighed together
EDGES = 3  # that a join adds for each cloud of the smaller group
WANTED = 2  # pairs that are registered before a pose in doubt is decided


@dataclass(frozen=True, eq=False)
class Join:
    hypothesis: Hypothesis
    support: Support
    confidence: float
    tally: np.ndarray
    """Of its own pair."""


class Growth:
    def __init__(self, clouds: Clouds, min_confidence: float) -> None:
        self.groups = Groups(clouds)
        self.evidence = Evidence(clouds, self.groups)
        self.links: list[Link] = []
        self.joins: dict[Pair, Join] = {}
        """A tree for each group."""
        self.doubts: dict[Link, Verdict] = {}
        """On the join of a link's groups, when that was last weighed."""
        self.wanted: set[Pair] = set()
        """Pairs that would overlap well under a pose that is still in doubt."""
        self._clouds, self._min_confidence = clouds, min_confidence
        self._weighed: set[tuple[object, ...]] = set()
        self._undone: set[Link] = set()

    def grow(self, may_ask: bool) -> np.ndarray:
        """Makes every join that the links allow, the surest first, and gives the labels of the new groups.

        It may first ask for `wanted` pairs.
        """
        self.wanted.clear()
        grown: list[int] = []
        while changed := [cloud for links in self._between_groups() for cloud in self._join(links, may_ask)]:
            grown += changed
            for label in np.unique(self.groups.labels[changed]):
                self.groups.optimise(label)
        return np.unique(self.groups.labels[grown])

    def undo_a_contradicted_join(self) -> bool:
        """Tests the whole against free space. A join may be contradicted only by clouds that came later."""
        if not self.joins or len(self._clouds) == 2:
            return False
        scene, found = self._scene(), {}
        for pair, join in self.joins.items():
            parts = parts_of(self.joins.keys() - {pair}, len(self._clouds))
            sources, targets = (np.flatnonzero(parts == parts[end]) for end in pair)
            total = self.evidence.total(self.evidence.contacts(pair, (sources, targets), np.eye(4)))
            found[pair] = replace(join.support, tally=total).odds(scene), parts == parts[pair[0]]
        pair = min(found, key=lambda pair: found[pair][0])
        odds, side = found[pair]
        if odds > UNDONE or confidence_from(odds) >= self._min_confidence:
            return False
        links = self.joins.pop(pair).hypothesis.agreeing
        self._undone.update(links)
        self.doubts |= dict.fromkeys(links, Verdict(confidence_from(odds), "inconsistent"))
        self.groups.cut(side)
        for end in pair:
            self.groups.optimise(end, from_scratch=True)
        return True

    def _scene(self) -> Scene:
        return Scene.of(
            [link.wrong_score for link in self.links], [join.tally for join in self.joins.values()]
        )

    def _between_groups(self) -> list[list[Link]]:
        by_groups: dict[frozenset[int], list[Link]] = {}
        for link in sorted(self.links, key=lambda link: -link.odds):
            labels = frozenset(self.groups.labels[[link.source, link.target]].tolist())
            if len(labels) == 2 and link.odds > PLAUSIBLE and link not in self._undone:
                by_groups.setdefault(labels, []).append(link)
        return [links[:MOST_LINKS] for links in by_groups.values()]

    def _join(self, links: Sequence[Link], may_ask: bool) -> list[int]:
        """A cloud of the new group, if they join."""
        groups, best = self.groups, links[0]
        sides = groups.members(best.source), groups.members(best.target)
        scene = self._scene()
        state = *links, *map(len, sides), scene.is_known, scene.repeats, may_ask
        if sides[0][0] == sides[1][0] or state in self._weighed:
            return []
        hypotheses = hypotheses_of(links, self._clouds, groups)
        if best.odds > SURE:
            hypotheses = [one for one in hypotheses if one.odds > 0]
        contacts = [self.evidence.contacts(one.ends, sides, one.pose) for one in hypotheses]
        supports = self._supports(hypotheses, contacts)
        each = [one.own if len(self._clouds) == 2 else one.odds(scene) for one in supports]
        lead = int(np.argmax(each))
        if may_ask and not best.result.accepted and (wanted := self._untried(contacts[lead])):
            self.wanted.update(wanted)
            return []
        self._weighed.add(state)
        hypothesis, found = hypotheses[lead], contacts[lead]
        verdict = Verdict(
            confidence_from(each[lead]), hypothesis.link.result.reason.code or supports[lead].doubt
        )
        edges = self._edges(found, min(map(len, sides))) if verdict.accepts(self._min_confidence) else {}
        if not edges:
            self.doubts |= dict.fromkeys(links, verdict)
            return []
        groups.join(*hypothesis.ends, hypothesis.pose, edges)
        pair = next(iter(edges))
        self.joins[pair] = Join(hypothesis, supports[lead], verdict.confidence, found[pair].tally)
        return [best.source]

    def _supports(
        self, hypotheses: Sequence[Hypothesis], contacts: Sequence[dict[Pair, Contact]]
    ) -> list[Support]:
        totals = list(map(self.evidence.total, contacts))
        scores = np.array([score(total)[0] for total in totals])
        return [
            Support(
                own=one.odds,
                agreeing=len({frozenset((link.source, link.target)) for link in one.agreeing}),
                tally=totals[k],
                best_score=max(float(score(contact.tally)[0]) for contact in contacts[k].values()),
                is_alone=sum(contact.overlaps for contact in contacts[k].values()) < 2,
                runner_up=float(np.delete(scores, k).max(initial=0)),
            )
            for k, one in enumerate(hypotheses)
        ]

    def _untried(self, contacts: dict[Pair, Contact]) -> list[Pair]:
        """Among the pairs that fit best."""
        scores = {pair: score(contact.tally)[0] for pair, contact in contacts.items()}
        tried = {frozenset((link.source, link.target)) for link in self.links}
        best = sorted(scores, key=lambda pair: -scores[pair])[:WANTED]
        return [pair for pair in best if scores[pair] > CHANCE_SCORE and frozenset(pair) not in tried]

    def _edges(self, contacts: dict[Pair, Contact], clouds: int) -> dict[Pair, Motion]:
        """Of the registered pair, and of those that overlap most."""
        first, *others = contacts
        others = sorted(
            (pair for pair in others if contacts[pair].overlaps), key=lambda pair: -contacts[pair].on
        )
        edges = {
            pair: self._clouds.edge(*pair, contacts[pair].pose) for pair in [first, *others][: EDGES * clouds]
        }
        return {pair: edge for pair, edge in edges.items() if edge}
