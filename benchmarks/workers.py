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

_job: tuple[Callable[[Pair], Any], Sequence[Pair], Path]


def each(work: Callable[[Pair], Any], pairs: Sequence[Pair], folder: Path) -> list[Any]:
    """`work` on every pair. What `folder` holds is not done again, so empty it when the code changes."""
    global _job  # forked workers inherit it, and pairs do not pickle
    _job = work, pairs, folder
    folder.mkdir(parents=True, exist_ok=True)
    firsts = range(0, len(pairs), BATCH)
    with multiprocessing.get_context("fork").Pool(cores()) as pool:
        batches = progress(pool.imap(_batch, firsts), folder.name, len(firsts))
        return [result for batch in batches for result in batch]


def _batch(first: int) -> list[Any]:
    work, pairs, folder = _job
    path = folder / f"{first}.pickle"
    if not path.exists():
        results = [work(pair) for pair in pairs[first : first + BATCH]]
        with replacing(path) as draft:
            draft.write_bytes(pickle.dumps(results))
    return pickle.loads(path.read_bytes())
