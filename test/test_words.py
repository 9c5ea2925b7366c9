"""The source and the manual use the field's words, so that a roboticist can find and read them."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
COINED = re.compile(
    r"(?<![a-z])(twins?|rivals?|knock(s|ed)?|veers?|rungs?|glimpses?|sketch(es)?|misfits?|atlas|sightings?"
    r"|overlay|carried off)(?![a-z])",
    re.IGNORECASE,
)
RELEASED = re.compile(r'waiting_on_twins|["`]twins["`]|[/"`]rivals\b|\.atlas\.npz')
PARTS = ["pmc_registration/**/*.py", "src_cpp/**/*.[ch]pp", "docs/*.md", "README.md"]


@pytest.mark.parametrize("pattern", PARTS)
def test_only_released_names_keep_a_coined_word(pattern):
    texts = {path: RELEASED.sub("", path.read_text(encoding="utf-8")) for path in ROOT.glob(pattern)}
    assert texts and not {path.name: found[0] for path in texts if (found := COINED.search(texts[path]))}
