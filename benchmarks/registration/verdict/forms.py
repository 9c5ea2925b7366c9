"""The verdict's form: which measures of `Evidence` each case may use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    """Each measure counts for the pose or, with a minus, against."""

    merit: str
    alone: dict[str, str]
    beside: dict[str, str]


IN_SPACE = Form(
    merit="refutes rarest extent flat_fit sensor_gap faced support -through -astray -exact -contradicted",
    alone={
        "visible": "score flat_fit rarest beyond_a_corner touching over_mirror -remote -through "
        "-contradicted",
        "crisp": "score shape flat_fit close overlap rarest beyond_a_corner touching on fit over_mirror",
        "matched": "support score over_mirror beyond_a_corner close sensor_gap rarest -contradicted "
        "-through_cells",
    },
    beside={
        "refuted": "unseen_many unseen_ratio unseen_votes loose_margin shared gap_faced gap_overlap -through "
        "-contradicted",
        "rough": "unseen_votes loose_margin sensor_gap intricate faced gap_extent -contradicted "
        "-through_cells -exact -other_fit -other_score -other_on",
        "astray": "loose_margin astray_votes astray_margin other_through in_map -astray",
        "outclassed": "gap_rarest gap_score gap_overlap rarest over_mirror beyond_a_corner unseen_ratio "
        "-other_seen -other_score",
        "blurred": "gap_extent gap_flat_fit close -exact -other_flat_fit -other_overlap -distance",
        "matched": "more_support close unseen_votes gap_extent gap_overlap gap_faced over_mirror "
        "-contradicted -other_extent",
    },
)
IN_A_PLANE = Form(
    merit="refutes rarest extent flat_fit score overlap -through -astray",
    alone={"visible": "rarest intricate beyond_a_corner touching -through -contradicted"},
    beside={
        "refuted": "unseen_votes unseen_ratio -through -distance",
        "astray": "loose_margin astray_votes astray_margin other_through -astray",
        "outclassed": "gap_score gap_overlap gap_intricate intricate loose_margin unseen_ratio -other_score "
        "-other_fit -exact",
    },
)
