"""The docs' examples and links."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if examples(p, "(?:python|sh)")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path):
    """A page's Python is one program. Its shell commands follow, in the same folder."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    program = "import cgsws, warnings\nwarnings.simplefilter('error', cgsws.DenoiseWarning)\n"
    for command in (
        [sys.executable, "-c", program + "".join(examples(page, "python"))],
        ["sh", "-ec", "".join(examples(page, "sh"))],
    ):
        environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w ]", "", text).replace(" ", "-") for text in headings]
