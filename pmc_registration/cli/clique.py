"""`pmc-registration clique`: the tuned solver or a method of the paper, on a graph, matches or two clouds."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..config.paper import MethodSettings, PresetSettings
from .options import Json, with_settings
from .terminal import REFUSED, print_json

if TYPE_CHECKING:
    from ..clique import Clique
    from ..paper import Alignment

Record = dict[str, Any]


@with_settings(settings=PresetSettings)
def clique(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A DIMACS graph, matches, or a cloud.")],
    target: Annotated[Path | None, typer.Argument(metavar="TARGET", help="The target cloud.")] = None,
    *,
    settings: PresetSettings,
    epsilon: Annotated[
        float | None,
        typer.Option(
            help="How far two distances may differ. Unset: the .npz's own, or twice the clouds' spacing."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find a maximum clique, with the tuned solver or as the paper does.

    FILE is a DIMACS graph (plain or gzip), or matches: .npz with 'source' and 'target', or .npy, .txt, .csv
    or .tsv with six numbers a row. With TARGET, both are clouds and go through the paper's front end.
    Vertices count from 0. The pose is neither refined nor checked: for that, use `register`.
    """
    from ..io.matches import MATCH_SUFFIXES

    if target is not None:
        record = _of_clouds(file, target, epsilon, settings)
    elif file.suffix.lower() in MATCH_SUFFIXES:
        record = _of_matches(file, epsilon, settings)
    else:
        record = _of_graph(file, epsilon, settings)
    if as_json:
        print_json({"algorithm": settings.algorithm} | record)
    else:
        print(_in_words(settings.algorithm, record))
    if target is not None and not record["found"]:
        raise typer.Exit(REFUSED)


def _of_graph(file: Path, epsilon: float | None, settings: PresetSettings) -> Record:
    from ..clique import read_dimacs
    from ..paper.algorithms import max_clique

    graph = read_dimacs(file)
    if settings.algorithm == "ransac" or epsilon is not None:
        raise ValueError(f"{file} is a graph without points, so neither ransac nor --epsilon applies to it")
    began = time.perf_counter()
    budget, steps = settings.time_budget, settings.step_budget
    found = max_clique(graph, budget, settings.threads, settings.algorithm, steps)
    seconds = time.perf_counter() - began
    return dict(graph_vertices=len(graph), graph_edges=graph.edge_count, seconds=seconds, **_of_clique(found))


def _of_matches(file: Path, epsilon: float | None, settings: PresetSettings) -> Record:
    from .. import paper
    from ..io.matches import read_matches

    matches = read_matches(file)
    epsilon = matches.epsilon if epsilon is None else epsilon
    if epsilon is None:
        raise ValueError(f"{file} holds no epsilon; give --epsilon, in the unit of its points")
    method = {name: getattr(settings, name) for name in MethodSettings.specs()}
    began = time.perf_counter()
    found = paper.register_correspondences(matches.source, matches.target, epsilon, **method)
    return _of_alignment(found, began)


def _of_clouds(source: Path, target: Path, epsilon: float | None, settings: PresetSettings) -> Record:
    from .. import io, paper

    clouds = io.read_cloud(source), io.read_cloud(target)
    began = time.perf_counter()
    return _of_alignment(paper.register(*clouds, epsilon, **settings.keywords()), began)


def _of_clique(found: "Clique") -> Record:
    return {
        "size": len(found.vertices),
        "upper_bound": found.upper_bound,
        "optimal": found.optimal,
        "steps": found.steps,
        "timed_out": found.timed_out,
        "vertices": found.vertices.tolist(),
    }


def _of_alignment(alignment: "Alignment", began: float) -> Record:
    return {
        "matches": len(alignment.matches),
        "epsilon": alignment.epsilon,
        "seconds": time.perf_counter() - began,
        "finished": alignment.finished,
        "found": alignment.found,
        "transform": alignment.transform,
        "size": len(alignment.inlier_indices),
        "vertices": alignment.inlier_indices.tolist(),
    } | (_of_clique(alignment.clique) if alignment.clique else {})


def _in_words(algorithm: str, record: Record) -> str:
    from .summary import matrix_lines

    if "optimal" in record:
        bound = f"cut short; none is larger than {record['upper_bound']}"
        proof = "proved the largest" if record["optimal"] else bound
        outcome = f"a clique of {record['size']}, {proof}"
    else:
        outcome = f"{record['size']} consistent matches" + ("" if record["finished"] else ", cut short")
    lines = [f"{algorithm}: {outcome}, in {record['seconds']:.3g} s"]
    if "matches" in record:
        lines.append(f"among {record['matches']:,} matches, with epsilon {record['epsilon']:.4g}")
    else:
        lines.append(f"among {record['graph_vertices']:,} vertices with {record['graph_edges']:,} edges")
    lines.append("vertices, from 0: " + " ".join(map(str, record["vertices"])))
    if record.get("found"):
        lines.append("T_target_source by SVD, not checked:")
        lines += [f"  {row}" for row in matrix_lines(record["transform"])]
    elif "found" in record:
        lines.append("No pose: that takes consistent matches of three distinct points.")
    return "\n".join(lines)
