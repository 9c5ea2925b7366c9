"""Keyframes and their store, what is drawn from them, and `Map`: a cloud, tiles or a grid."""
