"""Make the site from pages that are written to be read in the repository."""

import posixpath
import re
import shutil
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
API = "docs/reference/api.md"
MOVED = {"README.md": "index.md", "CHANGELOG.md": "changelog.md", API: "reference/api/index.md"}
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")  # The path in a link to another file
FIGURE = re.compile(r'<p>(<img alt="([^"]*)" src="[^"]*\.(?:png|jpg)" />)</p>')
API_ROW = re.compile(r"^\| `(saccade_gym[\w.]*)` \| (.*) \|$", re.MULTILINE)

installed = TemporaryDirectory()


@event_priority(100)  # Before mkdocstrings reads its paths
def on_config(config: MkDocsConfig) -> None:
    """Copy the source into the wheel's layout, where `agents` and `scenes` are in the package."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    for folder in wheel["only-include"]:
        place = Path(installed.name, wheel["sources"].get(folder, folder))
        unread = shutil.ignore_patterns("__pycache__", "*.npz")
        shutil.copytree(ROOT / folder, place, ignore=unread, dirs_exist_ok=True)
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [installed.name]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the API reference, the README, and every file outside docs/ that a page links to."""
    waiting = [*MOVED, *(f"docs/{page.src_uri}" for page in files.documentation_pages())]
    pages: dict[str, str] = {}
    for source in waiting:
        if (address := _address(source)) not in pages:
            pages[address], linked = _page(source)
            waiting += [path for path in linked if not path.startswith("docs/")]
    pages |= _api_pages(pages[MOVED[API]])
    for page in files.documentation_pages():
        files.remove(page)
    for address, text in pages.items():
        files.append(File.generated(config, address, content=text))
    config.nav = _with_folders_listed(config.nav, list(pages))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Title a block with its file's name, and drop the marks that only our scripts read."""
    markdown = re.sub(r"^(```\w+) (\S+\.\w+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
    markdown = re.sub(r"^(```\w+) slow$", r"\1", markdown, flags=re.MULTILINE)
    markdown = markdown.replace("```console", "```sh")  # Without a prompt, it would be greyed out.
    return re.sub(r"^<!-- .* -->$", "", markdown, flags=re.MULTILINE)


def on_page_content(html: str, **_: Any) -> str:
    """Caption each figure with its alt text, and keep a name such as `--level` on one line."""
    html = re.sub(FIGURE, r"<figure>\1<figcaption>\2</figcaption></figure>", html)
    return re.sub(r"<code>(?=[^\s<]{1,30}</code>)", '<code class="name">', html)


def _address(source: str) -> str:
    """Where a file of the repository lies in the site."""
    if source in MOVED or source.startswith("docs/"):
        return MOVED.get(source, source.removeprefix("docs/"))
    return f"repository/{source.removesuffix('.md')}.md"


def _page(source: str) -> tuple[str, list[str]]:
    """A file as a page whose links work in the site, and the files that it links to."""
    text, linked = (ROOT / source).read_text("utf-8"), []
    if not source.endswith(".md"):
        return f"# {source}\n\n````{Path(source).suffix[1:]}\n{text}````\n", []

    def relink(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        if not (ROOT / target).is_file():
            return link[0]  # MkDocs reports it.
        linked.append(target)
        return posixpath.relpath(_address(target), posixpath.dirname(_address(source)) or ".")

    return LINK.sub(relink, text), linked


def _api_pages(index: str) -> dict[str, str]:
    """A page of docstrings for each section of the index, whose names become links to them."""
    pages = {}
    for section in index.split("\n## ")[1:]:
        title, introduction, *_ = section.split("\n\n")
        parts = [f"# {title}", introduction]
        for module, names in API_ROW.findall(section):
            parts.append(f"## {module}")
            for name in re.findall(r"\w+", names):
                parts.append(f"::: {module}.{name}\n    options: {{heading_level: 3}}")
        pages[f"reference/api/{title.lower().replace(' ', '-')}.md"] = "\n\n".join(parts)

    def link_names(row: re.Match[str]) -> str:
        links = re.sub(r"`(\w+)`", rf"[`\1`][{row[1]}.\1]", row[2])
        return f"| `{row[1]}` | {links} |"

    return {MOVED[API]: API_ROW.sub(link_names, index)} | pages


def _with_folders_listed(nav: Any, addresses: list[str]) -> Any:
    if isinstance(nav, list):
        return [_with_folders_listed(entry, addresses) for entry in nav]
    if isinstance(nav, dict):
        return {title: _with_folders_listed(entry, addresses) for title, entry in nav.items()}
    if nav.endswith("/"):
        inside = [address for address in addresses if address.startswith(nav)]
        return sorted(inside, key=lambda address: not address.endswith("index.md"))
    return nav
