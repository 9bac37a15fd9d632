"""Every example in the manual runs. A page's blocks share a namespace and a folder."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"((?:<!-- needs: \w+ -->\n)*)```(python|sh|r)\n(.*?)```", re.DOTALL)

# The examples run short chains on small surveys, so that a reader need not wait.
pytestmark = pytest.mark.filterwarnings(
    "ignore::adaptbases_pymc.ConvergenceWarning",
    "ignore:A few draws decide the total:adaptbases_pymc.DataWarning",
    "ignore:.*Pareto k above 0.7:adaptbases_pymc.DataWarning",
    "ignore:Estimated shape parameter of Pareto distribution:UserWarning",
)
# What a page shows on purpose.
SHOWN = {"totals.md": "Column 'x1' lies far beyond its fitted range"}


def examples(*languages):
    return [page for page in PAGES if any(found[1] in languages for found in BLOCK.findall(page.read_text()))]


def r_has(package):
    return (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    )


def need_r(package):
    if not r_has(package):
        stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip
        stop(f"R with {package} is not installed")


def run(command, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path} | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", examples("python", "sh"), ids=lambda page: page.name)
def test_python_and_shell(page, tmp_path, monkeypatch, request):
    request.addfinalizer(lambda: pyplot.close("all"))
    text = page.read_text()
    if "<!-- needs: r -->" in text:
        need_r("mgcv")
    if "<!-- needs: data -->" in text:
        monkeypatch.setenv("ADAPTBASES_DATA", str(request.getfixturevalue("data_dir")))
    if page.name in SHOWN:
        warnings.filterwarnings("ignore", SHOWN[page.name])
    monkeypatch.chdir(tmp_path)
    namespace, left_out = {}, False
    for needs, language, code in BLOCK.findall(text):
        if "spnngp" in needs and not r_has("spNNGP"):
            left_out = True
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            run(["bash", "-euc", code], tmp_path)
    if left_out:
        pytest.skip("the other examples ran; those that need spNNGP did not")


@pytest.mark.r
@pytest.mark.parametrize("page", examples("r"), ids=lambda page: page.name)
def test_r(page, tmp_path, request):
    need_r("reticulate")
    code = [code for _, language, code in BLOCK.findall(page.read_text()) if language == "r"]
    (tmp_path / "page.R").write_text("\n".join(code))
    run(["Rscript", "page.R"], tmp_path, **request.getfixturevalue("r_library"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
