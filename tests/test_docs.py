"""The manual's examples, run as a reader would: page by page, each block after the one before."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pressure_tool.studies.common.options.readings import ReadingOptions
from pressure_tool.studies.common.options.spec import flag_name
from pressure_tool.studies.registry import STUDIES
from tests.conftest import ROOT, SAMPLES

PAGES = [ROOT / "README.md", SAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script_of(page):
    lines = []
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if language == "sh":
            lines += [line for line in text.splitlines() if not line.startswith("make ")]
        elif language == "toml":
            lines.append(f"cat > {text.split()[1]} <<'END'\n{text}END")
        elif language == "python":
            lines.append(f"python - <<'END'\n{text}END")
        elif language == "cron":
            lines.append(f'test -z "$({text.split(maxsplit=5)[5].strip()} 2>&1)"')
        elif language == "yaml":
            lines += re.findall(r"run: (.*)", text)
    return "\n".join(lines)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if script_of(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_the_examples_run(tmp_path, page):
    samples = shutil.copytree(SAMPLES, tmp_path / SAMPLES.name)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    folder = samples if page.parent == SAMPLES else tmp_path
    done = subprocess.run(
        ["bash", "-ec", script_of(page)], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.rglob("summary.json"))


def test_the_readme_shows_a_real_result(tool):
    command, answer = re.search(
        r"\$ pressure-tool (.*)\n(.*)\n", (ROOT / "README.md").read_text(encoding="utf-8")
    ).groups()
    given = tool(*command.replace("sample_networks", str(SAMPLES)).split()).summary["answer"]
    shown, found = (
        [float(each) for each in re.findall(r"\d[\d.]*", text.replace(",", ""))] for text in (answer, given)
    )
    assert shown == pytest.approx(found, abs=0.11)


@pytest.mark.parametrize("command", STUDIES)
def test_every_option_is_documented(command):
    takes_readings = issubclass(STUDIES[command].options, ReadingOptions)
    pages = [command, "reference", *(["readings"] if takes_readings else [])]
    text = "".join((ROOT / f"docs/{name}.md").read_text(encoding="utf-8") for name in pages)
    assert [flag for name, _, _ in STUDIES[command].options.specs() if (flag := flag_name(name)) not in text] == []


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8")) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ], (page, anchor)
