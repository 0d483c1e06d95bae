"""The docs' examples and links, the source's size and layers, and the types that users see."""

import ast
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cases import mse, white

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
    commands = [[sys.executable, "-c", program + "".join(examples(page, "python"))]]
    if os.name == "posix":  # the shell examples are for sh
        commands.append(["sh", "-ec", "".join(examples(page, "sh"))])
    for command in commands:
        environment = os.environ | {"PATH": path}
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


BUDGETS = {"cpp": 16700, "cpp/noise": 2650, "cpp/pipeline": 3250, "python": 9875}


@pytest.mark.parametrize("folder", BUDGETS)
def test_the_source_keeps_to_its_budget(folder):
    """In lines, without blank ones and comments. A new mechanism replaces an old one."""
    sources = (
        path for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".cpp", ".hpp")
    )
    text = "".join(path.read_text("utf-8") for path in sources)
    assert len(re.findall(r"^ *(?!//|# )\S", text, re.M)) <= BUDGETS[folder]


# Each may use only those before it.
PYTHON_LAYERS = [
    *("_core", "_setup", "_inputs", "_pipeline", "_joint", "_dask", "_reports", "_api", "signals"),
    "_published",
    *("__init__", "_files", "_cli", "__main__"),
]
CPP_LAYERS = [
    "base",
    "kernels",
    "smooth",
    "noise",
    "members",
    "pipeline",
    "joint",
    "bindings",
]


def python_imports(path, package):
    """The folders of the package that a module imports from."""
    depth = len(path.relative_to(package).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                folder = name.partition(".")[0]
                yield folder if folder in PYTHON_LAYERS else "__init__"


def test_each_folder_uses_only_those_below_it():
    package, cpp = ROOT / "python/cgsws", ROOT / "cpp"
    for path in package.rglob("*.py"):
        own = PYTHON_LAYERS.index(path.relative_to(package).parts[0].removesuffix(".py"))
        assert set(python_imports(path, package)) <= set(PYTHON_LAYERS[: own + 1]), path
    for path in cpp.rglob("*.[ch]pp"):
        own = CPP_LAYERS.index(path.relative_to(cpp).parts[0])
        used = re.findall(r'#include "([^/"]+)', path.read_text("utf-8"))
        assert set(used) <= set(CPP_LAYERS[: own + 1]), path


def test_a_type_checker_knows_the_options_and_the_results(tmp_path):
    """In a process of its own, since mypy raises the recursion limit for good."""
    pytest.importorskip("mypy")
    program = """
import cgsws, numpy as np
reveal_type(cgsws.denoise(np.zeros(9, np.float32), effort="fast").dtype)
reveal_type(cgsws.denoise([1.0] * 9).dtype)
cgsws.denoise([1.0] * 9, method="typo")
cgsws.Denoiser(noise="pink")
"""
    cache = ["--cache-dir", str(tmp_path), "--config-file", os.devnull, "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", "-c", program, *cache]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    assert "_32Bit" in lines[0] and "float64" in lines[1]
    assert [line.split(":")[1] for line in lines if "error:" in line] == ["5", "6"]


def test_the_web_service_of_the_recipes_serves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, *_, last = examples(ROOT / "docs/recipes.md", "python")
    service = {}
    exec(first + last, service)

    def post(body, path="/"):
        request = {"PATH_INFO": path, "CONTENT_LENGTH": len(body)}
        request["wsgi.input"], statuses = io.BytesIO(body.encode()), []
        (answer,) = service["application"](request, lambda status, _: statuses.append(status))
        return statuses[0], json.loads(answer)

    truth = service["beats"][:512]
    samples = truth + white(512)
    status, answer = post(json.dumps(samples.tolist()))
    assert status == "200 OK" and mse(np.array(answer), truth) < 0.09
    pushes = [post(json.dumps(part.tolist()), "/live")[1] for part in np.split(samples, 4)]
    mean, sd = np.hstack(pushes)
    assert np.array_equal(mean, service["denoiser"].stream(delay=16).push(samples))
    assert np.mean(abs(mean - truth[:496]) < 1.96 * sd) > 0.85
    huge, deep = f"[{'9' * 5000}, 1, 2]", "[" * 100_000 + "]" * 100_000
    for body in ('["text"]', "[]", "[[1], [2]]", huge, deep, json.dumps([0] * 200_000)):
        assert post(body)[0] == "400 Bad Request"
