"""Markdown tables, printed a row at a time so that a long benchmark shows its progress."""

from collections.abc import Iterable
from pathlib import Path


class Table:
    def __init__(self, title: str, columns: Iterable[str]) -> None:
        names = list(columns)
        self.lines: list[str] = []
        self._print(f"\n### {title}\n")
        self.row(*names)
        self._print("|---|" + "---:|" * (len(names) - 1))

    def row(self, *cells: object) -> None:
        """None is a dash, and a float has three significant digits."""
        texts = (
            "-" if cell is None else _short(cell) if isinstance(cell, float) else str(cell) for cell in cells
        )
        self._print(f"| {' | '.join(texts)} |")

    def note(self, text: str) -> None:
        self._print(f"\n{text}")

    def _print(self, line: str) -> None:
        self.lines.append(line)
        print(line, flush=True)


def save(tables: list[Table], path: Path) -> None:
    path.write_text(
        "\n".join(line for table in tables for line in table.lines).lstrip() + "\n", encoding="utf-8"
    )


def share(count: int, total: int) -> str:
    return f"{count} ({count / total:.0%})" if total else "-"


def _short(number: float) -> str:
    return f"{number:.0f}" if abs(number) >= 100 else f"{number:.3g}"
