"""The page that says how a run went: facts, doubts with their remedies, and pictures."""

import base64
import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from ... import __version__
from ...io.atomic import write_text
from .markup import asset, table_rows


def write_run_report(
    path: Path,
    headline: tuple[str, str],
    doubts: Sequence[str],
    pictures: Mapping[str, bytes],
    tables: Mapping[str, Mapping[str, str]],
) -> None:
    """`headline` is what was read and what came of it. `pictures` are PNGs by caption."""
    figures = (
        f'<figure><figcaption>{html.escape(caption)}</figcaption><img alt="{html.escape(caption)}" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}"></figure>'
        for caption, png in pictures.items()
    )
    sections = (
        f"<section><h2>{html.escape(title)}</h2><table>{table_rows(facts)}</table></section>"
        for title, facts in tables.items()
        if facts
    )
    parts = {
        "style": asset("style.css"),
        "state": "doubtful" if doubts else "accepted",
        "word": "Check this run" if doubts else "Nothing doubtful",
        "name": html.escape(headline[0]),
        "sentence": html.escape(headline[1]),
        "doubts": "".join(f"<li>{html.escape(doubt[:1].upper() + doubt[1:])}</li>" for doubt in doubts),
        "figures": "".join(figures),
        "sections": "".join(sections),
        "version": __version__,
    }
    write_text(path, Template(asset("run.html")).substitute(parts))
