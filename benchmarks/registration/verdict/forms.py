"""The verdict's form: which measures of `Evidence` each case may use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    """Each measure counts for the pose or, with a minus, against."""

    merit: str
    alone: dict[str, str]
    beside: dict[str, str]


# Where no example tells, a fit takes any contradiction for change, and then accepts places that it never saw.
LEAST_WEIGHTS = {"-beyond_change": 7.0}

IN_SPACE = Form(
    merit="refutes rarest extent flat_fit sensor_gap faced support -through -astray -exact -contradicted",
    alone={
        "visible": "score flat_fit rarest beyond_a_corner touching over_mirror -remote -through "
        "-contradicted detail_share",
        "crisp": "score flat_fit overlap on over_mirror",
        "matched": "support score over_mirror beyond_a_corner sensor_gap rarest -contradicted detail_share "
        "objects",
    },
    beside={
        "refuted": "unseen_many unseen_votes shared gap_faced gap_overlap -through -contradicted "
        "detail_votes usual_detail_margin over_mirror rarest",
        "rough": "unseen_votes loose_margin sensor_gap intricate -through_cells -exact -other_fit "
        "-other_score",
        "astray": "astray_votes other_through -astray -contradicted usual_loose_many",
        "outclassed": "gap_rarest gap_score gap_overlap rarest over_mirror beyond_a_corner -other_seen "
        "-other_score -contradicted",
        "blurred": "gap_extent gap_flat_fit close -exact -other_flat_fit -other_overlap -distance objects "
        "-other_extent",
        "matched": "more_support close unseen_votes gap_faced over_mirror -contradicted -other_extent "
        "gap_detail_on sensor_gap",
        "detailed": "unseen_many usual_unseen_votes usual_loose_margin detail_votes usual_detail_margin "
        "detail_share gap_faced over_mirror rarest extent -through -beyond_change -score -other_seen",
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
