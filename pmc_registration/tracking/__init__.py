"""Pose hypotheses that are kept alive over many scans, and the rules that decide among them."""
