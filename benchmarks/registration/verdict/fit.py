"""How the verdict's weights are found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pmc_registration.registration.frames import is_proper
from pmc_registration.registration.verdict.evidence import DISTINCT, Measures
from pmc_registration.registration.verdict.model import Model, Weights, weighed

from .data import Look
from .forms import LEAST_WEIGHTS, Form

FALSE_COST = 40.0  # missed right poses that one false accept is worth
WITHHELD_COST = 15.0  # the same where the wrong pose is only the best because the right one was taken away
HOPELESS = 0.05  # a right pose with less confidence stops pulling: some cannot be told from their aliases
RAMP = 0.2  # the share of those costs in the first rounds: at once, they would kill whole cases
SHRINK = 0.4  # the penalty on the square of a weight


def _columns(measures: Measures, case: str) -> np.ndarray:
    return np.column_stack(
        [-measures[name[1:]] if name[0] == "-" else measures[name] for name in case.split()]
    )


def _least(name: str) -> float:
    return LEAST_WEIGHTS.get(name, 0.0)


def _named(case: str, values: np.ndarray) -> dict[str, float]:
    signed = (
        (name.lstrip("-"), -value if name[0] == "-" else value)
        for name, value in zip(case.split(), values, strict=True)
    )
    return {name: round(float(value), 2) for name, value in signed if abs(value) >= 0.005}


class MeritFit:
    """A conditional logit: of the poses inspected, a right one should have the highest merit."""

    def __init__(self, form: Form, looks: Sequence[Look]) -> None:
        self._form, self._kept = form, [k for k, look in enumerate(looks) if look.right.any()]
        kept = [(looks[k], is_proper(looks[k].evidence.poses)) for k in self._kept]
        x = np.vstack([_columns(look.evidence.among(rows), form.merit)[rows] for look, rows in kept])
        self._right = np.concatenate([look.right[rows] for look, rows in kept])
        self._owner = np.repeat(np.arange(len(kept)), [rows.sum() for _, rows in kept])
        self._x = x - x[np.searchsorted(self._owner, self._owner)]

    def solve(self, importance: np.ndarray) -> Weights:
        x, right, owner, weight = self._x, self._right, self._owner, importance[self._kept]

        def loss(w: np.ndarray) -> tuple[float, np.ndarray]:
            odds = np.exp(np.clip(x @ w, -60, 60))
            total, good = np.bincount(owner, odds), np.bincount(owner, odds * right)
            pulls = odds * ((weight / total)[owner] - right * (weight / good)[owner])
            return weight @ np.log(total / good) + SHRINK * w @ w, pulls @ x + 2 * SHRINK * w

        found = minimize(loss, np.zeros(x.shape[1]), jac=True, bounds=[(0, None)] * x.shape[1])
        return _named(self._form.merit, found.x)


@dataclass(frozen=True, eq=False)
class Examples:
    """The best pose of each look, and again the best with the right ones withheld."""

    look: np.ndarray
    right: np.ndarray
    withheld: np.ndarray
    alone: Measures
    beside: Measures
    owner: np.ndarray
    """The example of each row of `beside`."""

    @classmethod
    def of(cls, form: Form, looks: Sequence[Look], merit: Weights) -> "Examples":
        facts, alone, beside = [], [], []
        names = {name.lstrip("-") for case in form.beside.values() for name in case.split()}
        for k, look in enumerate(looks):
            evidence, proper = look.evidence, is_proper(look.evidence.poses)
            wrong = proper & (evidence.distances[look.right].min(axis=0, initial=np.inf) > DISTINCT)
            for standing in [proper, wrong] if look.right.any() and wrong.sum() >= 4 else [proper]:
                best = int(np.argmax(np.where(standing, weighed(evidence.among(standing), merit), -np.inf)))
                others = evidence.others_of(best, standing)
                if not (look.right[best] or look.wrong[best]):
                    continue
                facts.append((k, look.right[best], standing is wrong, len(others)))
                alone.append({name: values[[best]] for name, values in evidence.alone.items()})
                beside.append({name: evidence.beside(best, others, name) for name in names})
        index, right, withheld, counts = map(np.array, zip(*facts, strict=True))
        first, second = (
            {name: np.concatenate([one[name] for one in some]) for name in some[0]}
            for some in (alone, beside)
        )
        return cls(index, right, withheld, first, second, np.repeat(np.arange(len(facts)), counts))


class CaseFit:
    """Finds the cases' weights, by the likelihood in which wrong poses count for more."""

    def __init__(self, form: Form, examples: Examples) -> None:
        self._form, self._examples = form, examples
        self._cases = [*self._form.alone.values(), *self._form.beside.values()]
        raw = [_columns(examples.alone, case) for case in self._form.alone.values()]
        raw += [_columns(examples.beside, case) for case in self._form.beside.values()]
        self._means = [x.mean(axis=0) for x in raw]
        self._x = [
            np.column_stack([x - mean, np.ones(len(x))]) for x, mean in zip(raw, self._means, strict=True)
        ]
        self._ends = np.cumsum([x.shape[1] for x in self._x])
        self._is_bias = np.isin(np.arange(self._ends[-1]), self._ends - 1)

    def _forward(self, w: np.ndarray) -> tuple[np.ndarray, list[np.ndarray], np.ndarray, np.ndarray]:
        odds = [
            np.exp(np.clip(x @ part, -40, 40))
            for x, part in zip(self._x, np.split(w, self._ends[:-1]), strict=True)
        ]
        own, other = (
            1 / np.sum(odds[: len(self._form.alone)], axis=0),
            1 / np.sum(odds[len(self._form.alone) :], axis=0),
        )
        return own + np.bincount(self._examples.owner, other, len(own)), odds, own, other

    def solve(self, importance: np.ndarray, in_use: Model) -> np.ndarray:
        """`importance` is of each example that is right. Where it is negative, the example is left out.

        The loss has many minima, so the search starts from the weights in use. A new case starts doubtful.
        """
        known = [*map(in_use.alone.get, self._form.alone), *map(in_use.beside.get, self._form.beside)]
        w: list[float] = []
        for case, weights, mean in zip(self._cases, known, self._means, strict=True):
            if weights is None:
                w += [*np.full(len(mean), 1.5), -5.5]
            else:
                values = [max(abs(weights.get(name.lstrip("-"), 0.0)), _least(name)) for name in case.split()]
                w += [*values, weights["bias"] + values @ mean]
        return self.improve(importance, self.improve(importance, np.array(w), 60, RAMP), 300)

    def improve(self, importance: np.ndarray, start: np.ndarray, rounds: int, share: float = 1) -> np.ndarray:
        examples, right = self._examples, self._examples.right
        costs = share * np.where(examples.withheld, WITHHELD_COST, FALSE_COST)
        weight = np.where(right, importance, costs) * (importance >= 0)

        def loss(w: np.ndarray) -> tuple[float, np.ndarray]:
            doubt, odds, own, other = self._forward(w)
            p, shrunk = 1 / (1 + doubt), w * ~self._is_bias
            value = (
                weight @ np.where(right, -np.log(p + HOPELESS), np.log1p(1 / doubt))
                + SHRINK * shrunk @ shrunk
            )
            slope = weight * np.where(right, -p * (1 - p) / (p + HOPELESS), p) / doubt
            pulls = [slope * own**2] * len(self._form.alone) + [slope[examples.owner] * other**2] * len(
                self._form.beside
            )
            parts = [(pull * each) @ x for pull, each, x in zip(pulls, odds, self._x, strict=True)]
            return value, np.concatenate(parts) + 2 * SHRINK * shrunk

        bounds = [(least, None) for case in self._cases for least in (*map(_least, case.split()), None)]
        return minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": rounds, "maxcor": 40}).x

    def model(self, merit: Weights, w: np.ndarray) -> Model:
        cases = [
            _named(case, part[:-1]) | {"bias": round(float(part[-1] - part[:-1].round(2) @ mean), 2)}
            for case, part, mean in zip(self._cases, np.split(w, self._ends[:-1]), self._means, strict=True)
        ]
        return Model(
            merit,
            dict(zip(self._form.alone, cases, strict=False)),
            dict(zip(self._form.beside, cases[len(self._form.alone) :], strict=True)),
        )
