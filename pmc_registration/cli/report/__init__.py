"""--report: one self-contained page with the three views of the paper's first figure."""

import base64
import html
import json
from pathlib import Path
from string import Template

import numpy as np

from ... import __version__
from ...geometry.poses import Array, pose_error
from ...io.atomic import write_text
from ...registration import Registration
from .. import summary
from ..scene import SOURCE_COLOR, TARGET_COLOR, compose
from .markup import asset, table_rows

MOST_POINTS = 25_000  # of each cloud: enough to see the fit, in a page of a few megabytes


def write_report(
    path: Path,
    result: Registration,
    clouds: tuple[Array, Array],
    names: tuple[str, str],
    frames: tuple[str, str] = ("source", "target"),
    truth: Array | None = None,
) -> None:
    """`clouds`, `names` and `frames` each hold the source's, then the target's."""
    from plotly.offline import get_plotlyjs

    word, sentence = summary.verdict(result)
    pose = summary.pose_facts(result.transform)
    if truth is not None:
        pose["off the truth by"] = "{1:.3f} m, {0:.3f}°".format(*pose_error(result.transform, truth))
    command = summary.publisher_command(result.transform, *frames[::-1]) if result.accepted else ""
    texts = {
        "source": names[0],
        "target": names[1],
        "state": "accepted" if result.accepted else "refused",
        "word": word,
        "sentence": sentence,
        "match_count": f"{len(result.matches):,}",
        "clique": summary.evidence(result)["clique"],
        "alignment": f"{result.overlap:.0%} overlap" if result.accepted else "a guess, not to be trusted",
        "matrix": "\n".join(summary.matrix_lines(result.transform)),
        "command": command,
        "source_color": _css(SOURCE_COLOR),
        "target_color": _css(TARGET_COLOR),
        "version": __version__,
    }
    markup = {
        "warnings": "".join(f"<li>{html.escape(warning)}</li>" for warning in result.warnings),
        "pose": table_rows(pose),
        "evidence": table_rows(summary.evidence(result)),
        "counts": table_rows({stage: f"{count:,}" for stage, count in result.counts.items()}),
        "times": table_rows({stage: f"{seconds * 1e3:,.1f} ms" for stage, seconds in result.times.items()}),
        "scene": _scene(result, *clouds),
        "plotly": get_plotlyjs(),
        "style": asset("style.css"),
        "views": asset("views.js"),
    }
    escaped = {name: html.escape(text) for name, text in texts.items()}
    write_text(path, Template(asset("page.html")).substitute(escaped | markup))


def _css(color: tuple[float, float, float]) -> str:
    return "#" + "".join(f"{round(255 * share):02x}" for share in color)


def _scene(result: Registration, source: Array, target: Array) -> str:
    """Each array as base64 of float32: numbers only, so nothing in it can be taken for markup."""
    scene = compose(result, source, target, MOST_POINTS)
    arrays = {
        "target": scene.target,
        "aligned": scene.aligned,
        "apart": scene.apart,
        "inliers": scene.matches[result.inlier_indices],
        "outliers": np.delete(scene.matches, result.inlier_indices, axis=0),
        "clique_inliers": scene.matches[np.intersect1d(result.clique.vertices, result.inlier_indices)],
        "clique_outliers": scene.matches[np.setdiff1d(result.clique.vertices, result.inlier_indices)],
    }
    with np.errstate(over="ignore"):
        return json.dumps(
            {name: base64.b64encode(one.astype("<f4").tobytes()).decode() for name, one in arrays.items()}
            | {"planar": result.planar}
        )
