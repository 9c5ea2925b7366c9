"""The folder of a command's or a node's results: one writer at a time, and written whole or not at all.

The files are drafted in a hidden folder inside it. Only when all are on the disk do they replace the old
ones, by renaming, which needs no room. Files with other names are never touched.
"""

import fcntl
import filecmp
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .atomic import PARTIAL, blaming, flush

KEYFRAMES = "keyframes.npz"  # the one result that cannot be made again from the others
MAP = "map.pcd"
DRAFT, COMPLETE = ".pmc-draft", ".pmc-complete"
LOCALIZATION = re.compile(r"trajectory\.tum|localization\.png|report\.html")
MAPPING = re.compile(
    LOCALIZATION.pattern
    + r"|keyframes\.npz|(loops|levelling|poses)\.json|graph\.g2o|all_poses\.tum|(before_after|ties)\.png"
    + r"|(level_|dense_)?map\.pcd|map(_floor\d+)?\.(yaml|pgm)"
)


class ResultsFolder:
    """Holds the folder until it is closed. ValueError if another process does.

    `names` are those that results can have. `continues` is the file of keyframes that the run goes on from.
    """

    def __init__(
        self, path: Path, names: re.Pattern[str], warn: Callable[[str], None], continues: Path | None = None
    ) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path, self._names, self._warn = path, names, warn
        self._lock = os.open(path, os.O_RDONLY)
        try:
            self._hold()
            self._move_in()  # what a power cut has left
            for draft in (path / DRAFT, *(file.parent for file in path.glob(f"{PARTIAL}*/{KEYFRAMES}"))):
                shutil.rmtree(draft, ignore_errors=True)
        except BaseException:
            self.close()
            raise
        kept = path / KEYFRAMES
        self._is_own = not kept.exists() or bool(continues and continues.samefile(kept))

    def __enter__(self) -> "ResultsFolder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        os.close(self._lock)

    @property
    def holds_another_run(self) -> bool:
        return not self._is_own

    def results(self) -> list[Path]:
        return sorted(file for file in self.path.iterdir() if self._names.fullmatch(file.name))

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Where to write all the results."""
        draft = self.path / DRAFT
        try:
            with blaming(draft, self.path):
                draft.mkdir()
                yield draft
                for written in (*draft.iterdir(), draft):
                    flush(written)
                self._set_aside(draft)
                draft.rename(self.path / COMPLETE)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            try:
                self._move_in()
            except KeyboardInterrupt:
                self._move_in()
                raise

    def _hold(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"{self.path} is in use by another run; choose another folder") from None
        except OSError:  # some network file systems cannot lock a folder
            return

    def _set_aside(self, draft: Path) -> None:
        """Old results that would pass for new, and the keyframes of another run."""
        old = [file for file in self.results() if not (draft / file.name).exists()]
        kept, new = self.path / KEYFRAMES, draft / KEYFRAMES
        if new.exists() and self.holds_another_run and not filecmp.cmp(kept, new, shallow=False):
            old.append(kept)
        if old:
            place = next(one for k in count(1) if not os.path.lexists(one := self.path / f"earlier_{k}"))
            place.mkdir()
            for file in old:
                file.rename(place / file.name)
            self._warn(f"{self.path} held earlier results: {', '.join(f.name for f in old)} moved to {place}")
        self._is_own |= new.exists()

    def _move_in(self) -> None:
        """The old files go first, so that at no time do they lie beside new ones. It can be run again."""
        if not (complete := self.path / COMPLETE).is_dir():
            return
        files = sorted(complete.iterdir(), key=lambda file: file.name != KEYFRAMES)
        for file in files:
            with suppress(FileNotFoundError):
                shutil.copymode(self.path / file.name, file)
                if file.name != KEYFRAMES:
                    (self.path / file.name).unlink()
        for file in files:
            file.replace(self.path / file.name)
        complete.rmdir()
        flush(self.path)
