"""Written by `python -m benchmarks.verdict`. They weigh the measures of `evidence.py`."""

MERIT = {
    "refutes": 2.11,
    "rarest": 1.45,
    "extent": 1.71,
    "flat_fit": 0.59,
    "through": -1.43,
    "astray": -2.7,
}
ALONE = {
    "in sight": {
        "score": 0.79,
        "rarest": 7.63,
        "beyond_a_corner": 1.34,
        "touching": 3.16,
        "remote": -3.14,
        "through": -3.79,
        "contradicted": -1.77,
        "bias": -31.43,
    },
    "crisp": {
        "bias": -43.96,
    },
}
BESIDE = {
    "refuted": {
        "unseen_many": 4.95,
        "unseen_ratio": 1.7,
        "shared": 1.28,
        "overlap": 1.21,
        "rarest": 0.13,
        "through": -2.63,
        "contradicted": -0.88,
        "distance": -5.74,
        "bias": -9.31,
    },
    "rough": {
        "unseen_votes": 5.04,
        "misfit_lead": 4.63,
        "sensor_gap": 3.33,
        "contradicted": -0.29,
        "exact": -1.68,
        "rival_fit": -2.49,
        "bias": -26.73,
    },
    "astray": {
        "misfit_lead": 2.25,
        "astray_votes": 7.03,
        "astray_lead": 6.13,
        "rival_through": 2.31,
        "astray": -1.2,
        "bias": -16.65,
    },
    "outclassed": {
        "gap_rarest": 0.16,
        "gap_score": 1.26,
        "gap_on": 3.4,
        "gap_overlap": 11.21,
        "over_mirror": 0.19,
        "beyond_a_corner": 0.73,
        "unseen_ratio": 2.23,
        "remote": -4.63,
        "rival_score": -0.45,
        "rival_overlap": -1.76,
        "bias": -15.57,
    },
    "blurred": {
        "bias": -22.65,
    },
}
