"""What the page costs, and whether it stays responsive on a large network."""

import shutil
import time

from playwright.sync_api import sync_playwright

from benchmarks.measure import SAMPLES, Bench, heading, row, tool
from tests.plain_epanet import installed

_REDRAW = """() => {
  const started = performance.now();
  for (let k = 0; k < 10; k++) { draw(); pen.getImageData(0, 0, 1, 1); }
  return (performance.now() - started) / 10;
}"""


def pages(bench: Bench) -> None:
    heading("The page, 24 h", "run", "without", "with", "size", "opens in", "redraws in")
    kl = ("simulate", installed("KL"), "--pattern", SAMPLES / "day_pattern.csv")
    large = ("optimize-prv", installed("BWSN_Network_2"), "--duration", 24, "--valves", 0)
    for name, arguments, repeats in (("simulate, KL", kl, 7), ("before and after, BWSN Network 2", large, 1)):
        without, with_page = (tool(bench, *arguments, *more, repeats=repeats) for more in (["--no-html"], []))
        report = with_page.folder / "report.html"
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            started = time.perf_counter()
            page.goto(report.as_uri())
            shown = f"{time.perf_counter() - started:.1f} s", f"{page.evaluate(_REDRAW):.0f} ms"
        row(
            name,
            f"{without.seconds:.2f} s",
            f"{with_page.seconds:.2f} s",
            f"{report.stat().st_size / 1e6:.1f} MB",
            *shown,
        )
