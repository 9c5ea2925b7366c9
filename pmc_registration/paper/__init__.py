"""The paper's own way to register, for study and comparison. See docs/paper.md.

Parra, Chin, Neumann, Friedrich and Katzmann, "A Practical Maximum Clique Algorithm for Matching with Pairwise
Constraints". Its clique solvers alone are `pmc_registration.max_clique(graph, algorithm=...)`.
"""

from ..config.paper import ALGORITHMS, FRONT_ENDS
from .alignment import Alignment, register_correspondences
from .preset import register, similarity

__all__ = ["ALGORITHMS", "FRONT_ENDS", "Alignment", "register", "register_correspondences", "similarity"]
