"""What takes two clouds: matches, their graph, the poses from its cliques, and refinement."""
