"""Make the links that work in the repository work on the site.

A link to the README, the changelog or the guide for contributors leads to the page that includes it. Any other file
or folder outside docs/ gets a page that shows it. A link that leads nowhere is left for MyST to warn of.
"""

import re
from html import escape
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
INCLUDED = {
    "README.md": "index.md",
    "CHANGELOG.md": "reference/changelog.md",
    "CONTRIBUTING.md": "extending/contributing.md",
}
LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")
LANGUAGES = {".py": "python", ".toml": "toml", ".md": "markdown"}


def outside_docs(path):
    return path.exists() and path.is_relative_to(ROOT) and (path == DOCS or not path.is_relative_to(DOCS))


def rewritten(text, folder, page):
    """The text of a file in that folder, with its links as seen from that page of the site."""
    to_docs = "../" * page.count("/")

    def target(link):
        path = (folder / link[0]).resolve()
        if outside_docs(path):
            name = path.relative_to(ROOT).as_posix()
            return to_docs + INCLUDED[name] if name in INCLUDED else f"repository{page.count('/')}:{page_name(path)}"
        return to_docs + path.relative_to(DOCS).as_posix() if path.is_relative_to(DOCS) else link[0]

    return LINK.sub(target, text)


def page_name(path):
    """With no leading dots, since web servers hide such names."""
    return "/".join(re.sub(r"^\.", "dot-", part) for part in path.relative_to(ROOT).parts)


def on_source(app, page, source):
    source[0] = rewritten(source[0], (DOCS / page).parent, page)


def on_include(app, path, page, source):
    source[0] = rewritten(source[0], (DOCS / path).resolve().parent, app.env.docname)


def text_of(file):
    try:
        return file.read_text("utf-8")
    except UnicodeDecodeError:
        return None


def contents(folder):
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "__pycache__"))]
    return [path for path in paths if path.is_dir() or text_of(path) is not None]


def linked_paths():
    for page in [*DOCS.rglob("*.md"), *(ROOT / name for name in INCLUDED)]:
        for link in LINK.findall(page.read_text("utf-8")):
            path = (page.parent / link).resolve()
            if outside_docs(path) and path.relative_to(ROOT).as_posix() not in INCLUDED:
                yield path


def pages(app):
    waiting, done = set(linked_paths()), set()
    while waiting:
        path = waiting.pop()
        done.add(path)
        page, title = f"repository/{page_name(path)}", escape(path.relative_to(ROOT).as_posix())
        if path.is_dir():
            items = []
            for each in contents(path):
                address = app.builder.get_relative_uri(page, f"repository/{page_name(each)}")
                items.append(f'<li><a href="{address}">{escape(each.name)}{"/" * each.is_dir()}</a></li>')
                waiting |= {each} - done
            body = f"<ul>{''.join(items)}</ul>"
        elif (text := text_of(path)) is None:
            body = "<p>This file is not text. It is in the repository.</p>"
        else:
            body = app.builder.highlighter.highlight_block(text, LANGUAGES.get(path.suffix, "none"))
        yield (
            page,
            {"title": title, "body": f'<section class="repository"><h1>{title}</h1>{body}</section>'},
            "page.html",
        )


def setup(app):
    app.connect("source-read", on_source)
    app.connect("include-read", on_include)
    app.connect("html-collect-pages", pages)
