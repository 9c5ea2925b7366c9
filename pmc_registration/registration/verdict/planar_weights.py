"""The weights of `evidence.py`, written by benchmarks.registration.verdict.train."""

MERIT = {
    "refutes": 1.9,
    "rarest": 0.71,
    "extent": 1.28,
    "flat_fit": 0.54,
    "score": 0.27,
    "overlap": 0.68,
    "through": -1.76,
    "astray": -2.02,
}
ALONE = {
    "visible": {
        "rarest": 4.19,
        "intricate": 0.88,
        "beyond_a_corner": 1.42,
        "touching": 0.08,
        "through": -7.15,
        "contradicted": -1.92,
        "bias": -31.01,
    },
}
BESIDE = {
    "refuted": {
        "unseen_votes": 3.13,
        "unseen_ratio": 2.37,
        "through": -2.15,
        "distance": -6.38,
        "bias": -6.8,
    },
    "astray": {
        "loose_margin": 1.4,
        "astray_votes": 3.32,
        "astray_margin": 2.88,
        "other_through": 5.24,
        "astray": -2.66,
        "bias": -6.13,
    },
    "outclassed": {
        "gap_score": 1.72,
        "gap_overlap": 7.6,
        "gap_intricate": 5.7,
        "intricate": 1.33,
        "loose_margin": 0.52,
        "unseen_ratio": 3.65,
        "other_score": -2.14,
        "other_fit": -1.93,
        "exact": -3.32,
        "bias": -19.12,
    },
}
