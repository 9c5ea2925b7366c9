"""Which pairs to register next. The work for each cloud is bounded, however many there are."""

from collections.abc import Iterable

import numpy as np

from ..geometry.points import Floats
from .links import Link, Pair

TRIES = 7  # quick registrations for each cloud, on average, and one more for pairs that are asked for
FEWEST_CLOUDS = 14  # a smaller set gets the tries of this many, which reach all its pairs
THOROUGH_COST = 4  # quick tries that one with all its attempts is worth
QUICK_FIRST = 3  # tries for each cloud, before any is thorough
PROMISING = -6.0  # the log odds from which a pair is worth all the attempts
ROUND = 4  # pairs at the least, so that there is work for several cores
IN_ORDER = (
    0.3  # of the accepted pairs: if as many follow each other in the list, it is in the order of capture
)


class Choice:
    def __init__(self, likeness: Floats) -> None:
        self._untried = np.where(np.eye(len(likeness), dtype=bool), -np.inf, likeness)
        self._retried: set[Pair] = set()
        self._left = TRIES * max(len(likeness), FEWEST_CLOUDS)

    def next(
        self, labels: np.ndarray, links: list[Link], wanted: Iterable[Pair]
    ) -> tuple[list[Pair], list[Pair]]:
        """Pairs from different groups: for a quick try, and for a thorough one."""
        self._untried[labels[:, None] == labels] = -np.inf
        quick = self._taken(wanted) if self._left > -len(labels) else []
        thorough: list[Pair] = []
        if not quick and self._left > 0:
            quick, thorough = self._in_order(links), self._thorough(labels, links)
            while len(quick) < ROUND and (more := self._most_alike(labels)):
                quick += more
        self._left -= len(quick) + THOROUGH_COST * len(thorough)
        return quick, thorough

    def _most_alike(self, labels: np.ndarray) -> list[Pair]:
        """One pair for each group."""
        partners, order = self._untried.argmax(axis=1), np.argsort(-self._untried.max(axis=1), kind="stable")
        clouds = order[np.unique(labels[order], return_index=True)[1]]
        return self._taken(zip(clouds.tolist(), partners[clouds].tolist(), strict=True))

    def _in_order(self, links: list[Link]) -> list[Pair]:
        follows = [link.target == link.source + 1 for link in links if link.result.accepted]
        is_ordered = sum(follows) > IN_ORDER * len(follows)
        return self._taken((k, k + 1) for k in range(len(self._untried) - 1) if is_ordered)

    def _taken(self, offered: Iterable[Pair]) -> list[Pair]:
        pairs = sorted({(min(pair), max(pair)) for pair in offered if self._untried[pair] > -np.inf})
        for a, b in pairs:
            self._untried[a, b] = self._untried[b, a] = -np.inf
        return pairs

    def _thorough(self, labels: np.ndarray, links: list[Link]) -> list[Pair]:
        """The best of those that were refused. Until one is accepted, they need not be promising."""
        if len(links) < QUICK_FIRST * len(labels) and self._untried.max() > -np.inf:
            return []
        best = sorted(links, key=lambda link: -link.odds)
        least = PROMISING if self._retried or any(link.result.accepted for link in links) else -np.inf
        pairs = [(link.source, link.target) for link in best if link.odds > least]
        pairs = [(a, b) for a, b in pairs if labels[a] != labels[b] and (a, b) not in self._retried][
            : ROUND // 2
        ]
        self._retried.update(pairs)
        return pairs
