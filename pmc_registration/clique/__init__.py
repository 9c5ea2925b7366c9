"""Graphs and their maximum cliques. Nothing here knows of point clouds."""

from .consistency import consistency_graph
from .dimacs import read_dimacs
from .graph import Graph
from .result import Clique
from .solve import tuned_pmc
