"""The site's gallery: each worked example's title, summary and first figure."""

from __future__ import annotations

import base64
import re
from pathlib import Path

from tools.notebooks import ROOT, read

HEAD = """---
title: Gallery
description: Worked examples on real data. Most have a known answer to check against.
---
"""


def _card(name: str, stage: Path) -> str:
    cells = read(ROOT / f"nbs/{name}.ipynb").cells
    title, summary = re.findall(r"^[#>] (.+)$", cells[0].source, flags=re.M)[:2]
    parts = [f"**[{title}]({name}.ipynb)**", summary]
    outputs = [(each.source, output) for each in cells for output in each.get("outputs", [])]
    for source, output in outputs:
        if picture := output.get("data", {}).get("image/png"):
            (stage / f"{name}.png").write_bytes(base64.b64decode(picture))
            described = "".join(re.findall(r"fig-alt: (.*)", source)).replace('"', "'")
            parts.append(f'![]({name}.png){{fig-alt="{described}"}}')
            break
    return "\n\n".join(["::: {.example}", *parts, ":::"])


def write(stage: Path) -> None:
    """Write gallery.qmd, with the examples in the sidebar's order."""
    names = re.findall(r"- (examples/\w+)\.ipynb", (ROOT / "_quarto.yml").read_text("utf-8"))
    cards = [_card(name, stage) for name in names]
    page = "\n\n".join([HEAD, ":::: {.gallery}", *cards, "::::"])
    (stage / "gallery.qmd").write_text(page + "\n", "utf-8")
