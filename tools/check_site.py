"""Find broken links, and maths that would be left raw, in the built site."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

VERBATIM = {"script", "style", "pre", "code", "head"}
RENDER = """
const katex = require(process.argv[1]);
for (const [page, tex] of JSON.parse(require("fs").readFileSync(0, "utf8"))) {
  try { katex.renderToString(tex, {displayMode: true, strict: "ignore"}); }
  catch (error) { console.log(`${page}: ${error.message}`.replace(/\\n/g, " ")); }
}
"""


class Page(HTMLParser):
    """A page's links, anchors and formulas, and any TeX in its prose."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.links, self.anchors = list[str](), set[str]()
        self.formulas, self.raw = list[str](), list[str]()
        self._verbatim, self._in_formula = 0, False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        self.links += [given[name] for name in ("href", "src") if name in given]
        self.anchors.add(given.get("id", ""))
        self._verbatim += tag in VERBATIM
        self._in_formula = "math" in given.get("class", "").split()

    def handle_endtag(self, tag: str) -> None:
        self._verbatim -= tag in VERBATIM
        self._in_formula = False

    def handle_data(self, data: str) -> None:
        if self._in_formula:
            self.formulas.append(re.sub(r"^\s*\\[(\[]|\\[)\]]\s*$", "", data))
        elif not self._verbatim:
            self.raw += re.findall(r".{0,20}(?:\$|\\[a-zA-Z(\[]).{0,20}", data)


def _is_broken(link: str, path: Path, pages: dict[Path, Page]) -> bool:
    address = urlsplit(link)
    if address.scheme or address.netloc:
        return False
    target = (path.parent / unquote(address.path)).resolve() if address.path else path
    anchors = pages[target].anchors if target in pages else {address.fragment}
    return not target.exists() or unquote(address.fragment) not in anchors | {""}


def problems(site: Path) -> list[str]:
    """Each formula is also parsed by KaTeX, if the site holds it and Node is installed."""
    site, found, formulas = site.resolve(), list[str](), list[tuple[str, str]]()
    pages = {path: Page(path) for path in site.rglob("*.html") if "site_libs" not in path.parts}
    for path, page in pages.items():
        name = path.relative_to(site).as_posix()
        found += [f"{name}: broken link {to}" for to in page.links if _is_broken(to, path, pages)]
        found += [f"{name}: raw maths in {text!r}" for text in page.raw]
        if page.formulas and not any(re.search("katex|mathjax", to) for to in page.links):
            found.append(f"{name}: nothing renders its maths")
        formulas += [(name, formula) for formula in page.formulas]
    if (katex := site / "site_libs/katex/katex.js").exists() and shutil.which("node"):
        command = ["node", "-e", RENDER, str(katex)]
        output = subprocess.check_output(command, input=json.dumps(formulas), encoding="utf-8")
        found += output.splitlines()
    return found
