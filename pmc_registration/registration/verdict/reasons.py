"""Why a registration is refused. The codes are stable; the sentences may be reworded."""

from dataclasses import dataclass

SENTENCES = {
    "too_few_points": "A cloud has too few distinct points. Check the input, or lower voxel_size.",
    "too_few_matches": "Too few matches agree on one motion. Bring the views closer, or check the matches.",
    "too_many_matches": "There are more matches than the solver holds. Pass only the best ones.",
    "out_of_time": "The budget ran out before a pose was verified. Raise time_budget or voxel_size.",
    "low_overlap": "Too little structure lines up. Use closer views, or merge several scans into one.",
    "inconsistent": "Where the clouds meet they contradict each other, so the places probably differ. "
    "Use views of one place, without moving objects.",
    "ambiguous": "Another pose fits nearly as well. Include more of the scene, or give a prior or gravity.",
    "degenerate": "The geometry does not constrain the pose, as in a corridor or on a plane. "
    "Include structure that faces other ways.",
    "mirrored": "A mirror image fits better than any rigid motion. Check for a flipped axis in one cloud.",
    "prior_mismatch": "The best pose contradicts the prior or gravity. Check them, or widen the prior.",
}


@dataclass(frozen=True)
class Verdict:
    confidence: float
    doubt: str
    """The code of what speaks most against the pose."""

    def accepts(self, min_confidence: float) -> bool:
        return self.confidence > 0 and self.confidence >= min_confidence


class Reason(str):
    """The text "code: sentence", or the empty string for an accepted result."""

    __slots__ = ()

    @classmethod
    def of(cls, code: str, detail: str = "") -> "Reason":
        return cls(f"{code}: {SENTENCES[code]} {detail}".strip() if code else "")

    @property
    def code(self) -> str:
        return self.partition(": ")[0]

    @property
    def sentence(self) -> str:
        return self.partition(": ")[2]
