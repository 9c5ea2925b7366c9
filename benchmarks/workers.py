"""Many pairs on all cores, one thread each, with results that outlast an interruption."""

import multiprocessing
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pmc_registration.cli.terminal import progress
from pmc_registration.clock import cores
from pmc_registration.io.atomic import replacing
from scenarios.pairs import Pair

BATCH = 10  # pairs in a row that one worker takes: they often share a place or a map

_work: Callable[[Any], Any]


def on_all_cores(work: Callable[[Any], Any], items: Sequence[Any], title: str) -> list[Any]:
    global _work  # forked workers inherit it, and closures do not pickle
    _work = work
    with multiprocessing.get_context("fork").Pool(cores()) as pool:
        return list(progress(pool.imap(_do, items), title, len(items)))


def _do(item: Any) -> Any:
    return _work(item)


def each(work: Callable[[Pair], Any], pairs: Sequence[Pair], folder: Path) -> list[Any]:
    """`work` on every pair. What `folder` holds is not done again, so empty it when the code changes."""

    def batch(first: int) -> list[Any]:
        path = folder / f"{first}.pickle"
        if not path.exists():
            results = [work(pair) for pair in pairs[first : first + BATCH]]
            with replacing(path) as draft:
                draft.write_bytes(pickle.dumps(results))
        return pickle.loads(path.read_bytes())

    folder.mkdir(parents=True, exist_ok=True)
    batches = on_all_cores(batch, range(0, len(pairs), BATCH), folder.name)
    return [result for results in batches for result in results]
