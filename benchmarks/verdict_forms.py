"""The verdict's form: which measures of `Evidence` each case may use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    """Each measure counts for the pose or, with a minus, against."""

    merit: str
    alone: dict[str, str]
    beside: dict[str, str]


IN_SPACE = Form(
    merit="refutes rarest extent flat_fit sensor_gap -through -astray -exact",
    alone={
        "in sight": "score flat_fit rarest beyond_a_corner touching reach close "
        "-remote -through -contradicted",
        "crisp": "score shape flat_fit close overlap rarest beyond_a_corner touching on fit",
    },
    beside={
        "refuted": "unseen_many unseen_ratio shared overlap rarest -through -contradicted -distance",
        "rough": "unseen_votes misfit_lead sensor_gap -contradicted -through_cells -exact -rival_fit "
        "-rival_score -rival_on",
        "astray": "misfit_lead astray_votes astray_lead rival_through -astray -gap_through",
        "outclassed": "gap_rarest gap_score gap_on gap_overlap rarest over_mirror beyond_a_corner "
        "unseen_ratio -remote -rival_on -rival_seen -rival_score -rival_overlap",
        "blurred": "gap_extent gap_flat_fit close -exact -rival_flat_fit -rival_on -rival_overlap -distance",
    },
)
IN_A_PLANE = Form(
    merit="refutes rarest extent flat_fit score overlap -through -astray",
    alone={"in sight": "rarest intricate beyond_a_corner touching -through -contradicted"},
    beside={
        "refuted": "unseen_votes unseen_ratio -through -distance",
        "astray": "misfit_lead astray_votes astray_lead rival_through -astray",
        "outclassed": "gap_score gap_overlap gap_intricate intricate misfit_lead unseen_ratio -rival_score "
        "-rival_fit -exact",
    },
)
