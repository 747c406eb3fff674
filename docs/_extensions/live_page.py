"""Put the page that the manual's example makes on the site, and link to it from that example."""

import re
import subprocess
import sys
from pathlib import Path

MARK = "<!-- The site has the live page here. -->"
LINK = '<p><strong><a href="nci60.html#k=14">Try this page, live.</a></strong></p>'
EXAMPLE = re.compile(r"```python\n(.*?)```", re.DOTALL)


def on_source(app, page, source):
    if MARK in source[0]:
        folder = Path(app.outdir, page).parent
        folder.mkdir(parents=True, exist_ok=True)
        code = EXAMPLE.search(source[0])[1]
        subprocess.run([sys.executable, "-c", code], cwd=folder, stdout=subprocess.DEVNULL, check=True)
        source[0] = source[0].replace(MARK, LINK)


def setup(app):
    app.connect("source-read", on_source)
