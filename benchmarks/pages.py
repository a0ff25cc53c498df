"""How long each page keeps a visitor waiting on each problem, and what it then says.

python -m benchmarks.pages [--problem NAME]... [--page NAME]... [--screenshots FOLDER]

One tab in Chromium chooses a problem in the sidebar, and then clicks through the pages, on their default views. The
server is new, so it holds no results. There is no pass to warm the compile cache: a view that had to compile is
measured once more at the end, on another new server. Other processes that fill the same cache look like that too.
"""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import platformdirs

from benchmarks import typed_problems
from benchmarks.report import Table
from tests.browser import driver
from trcv.dashboard import link
from trcv.dashboard.navigation import PAGES
from trcv.problems import PRESETS

PROBLEMS = [*PRESETS, *typed_problems.NAMES]
WALKED = ["compare", "inside", "complexity", "coefficients", "multilevel", "sweep"]
FIRST_CHART_SECONDS, SETTLED_SECONDS = 2, 6

# Timed in the page, from the next click: asking from outside would add the driver's own delays. A chart is new if its
# data were not on the screen at the click. The view has settled when it last changed, if it then rests for 0.7 s.
TIME_A_CLICK = f"""([title, limit]) => {{
    const texts = new WeakMap();
    const text = data => texts.get(data) ?? texts.set(data, JSON.stringify(data)).get(data);
    const charts = () => [...document.querySelectorAll('{driver.CHART}')]
        .filter(chart => chart.data?.length && chart.querySelector(".main-svg") && chart.checkVisibility())
        .map(chart => text(chart.data));
    const before = new Set(charts()), address = location.href;
    window.timing = new Promise(done => document.addEventListener("pointerdown", () => {{
        let first = null, settled = null, shown = "";
        const began = performance.now(), timer = setInterval(() => {{
            const now = (performance.now() - began) / 1000, drawn = charts();
            const arrived = location.href !== address && document.querySelector("h1")?.innerText.trim() === title;
            if (drawn.some(chart => !before.has(chart))) first ??= now;
            if (!arrived || !({driver.SETTLED})()) settled = null;
            else if (settled === null || drawn.join() !== shown) settled = now;
            shown = drawn.join();
            if (settled === null ? now > limit : now - settled > 0.7) {{
                clearInterval(timer);
                done({{first, settled}});
            }}
        }}, 50);
    }}, {{once: true, capture: true}}));
}}"""

# Words are those that show without a click, apart from the sidebar's and those within charts and formulas. The
# headline is the first paragraph that opens with a sentence in bold.
READ = f"""() => {{
    const main = document.querySelector('[data-testid="stMain"]');
    const all = selector => [...main.querySelectorAll(selector)].filter(element => element.checkVisibility());
    const count = text => text.split(/\\s+/).filter(word => /[\\p{{L}}\\p{{N}}]/u.test(word)).length;
    const walker = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
    let words = 0;
    while (walker.nextNode()) {{
        const parent = walker.currentNode.parentElement;
        if (parent.checkVisibility() && !parent.closest('{driver.CHART}, .katex, [translate="no"]'))
            words += count(walker.currentNode.data);
    }}
    const bold = all("p > strong:first-child").map(element => element.innerText);
    return {{
        words,
        headline: bold.find(text => count(text) > 4 && /[.!?]\\W*$/.test(text)) ?? "",
        error: all('{driver.ERROR}')[0]?.innerText ?? "",
        waits: all("button p").some(label => label.innerText.trim() === "Run"),
    }};
}}"""


@dataclass(frozen=True)
class View:
    """One page on one problem. The times are seconds from the click, or None if that stage never came."""

    problem: str
    page: str
    first: float | None
    settled: float | None
    words: int
    headline: str
    error: str
    waits: bool
    compiled: bool

    @property
    def faults(self) -> list[str]:
        """What went wrong, apart from being late."""
        found = {
            f"error: {_one_line(self.error)}": bool(self.error),
            "waits for Run": self.waits,
            "no chart": self.first is None,
            "did not settle": self.settled is None,
        }
        return [fault for fault, happened in found.items() if happened]

    @property
    def misses(self) -> list[str]:
        stages = (("first chart", self.first, FIRST_CHART_SECONDS), ("settled", self.settled, SETTLED_SECONDS))
        return [*self.faults, *(f"{stage} in {took:.1f} s" for stage, took, most in stages if took and took > most)]


def _one_line(text: str) -> str:
    return " ".join(text.replace("\u2060", "").replace("|", "\\|").split())


def compiled_functions() -> set[Path]:
    return set(Path(os.environ.get("TRCV_CACHE_DIR") or platformdirs.user_cache_dir("trcv")).rglob("*.numba"))


def link_to(tab: Any, page: str) -> Any:
    return tab.get_by_test_id("stTopNavLink").filter(has_text=PAGES[page][0], visible=True)


def arrive(tab: Any, address: str, problem: str, page: str) -> Any:
    """Open the dashboard afresh, and return what a visitor clicks last to see ``problem`` on ``page``."""
    if problem == PROBLEMS[0]:  # every page opens on it, so the visitor comes from one that does not use it
        tab.goto(f"{address}/learn")
        driver.settle(tab)
        return link_to(tab, page)
    # A link's problem is offered in the sidebar. Choosing it there sets all that typing it would have set.
    query = "" if problem in PRESETS else f"?sde={link.encode_problem(typed_problems.typed_problem(problem))}"
    tab.goto(f"{address}/{page}{query}")
    driver.settle(tab)
    title = PRESETS[problem].title if problem in PRESETS else "Your SDE"
    tab.get_by_role("combobox", name="Problem").click()
    tab.keyboard.type(title)  # the list draws only the rows that are in sight
    option = tab.get_by_role("option", name=title).first
    option.wait_for()
    return option


def walk(tab: Any, wanted: dict[str, list[str]], limit: float) -> Iterator[View]:
    """The ``wanted`` pages of each problem, on a new server. The tab shows each view as it is yielded."""
    with tempfile.TemporaryDirectory() as folder, driver.serve(Path(folder) / "log") as (address, _):
        for problem, pages in wanted.items():
            for page in pages:
                target = arrive(tab, address, problem, page) if page == pages[0] else link_to(tab, page)
                before = compiled_functions()
                tab.evaluate(TIME_A_CLICK, [PAGES[page][0], limit])
                target.click()
                found = tab.evaluate("window.timing") | tab.evaluate(READ)
                yield View(problem, page, **found, compiled=bool(compiled_functions() - before))
                if found["settled"] is None:  # or its work would slow the next view
                    for stop in tab.get_by_role("button", name="Stop").all()[:1]:
                        stop.dispatch_event("click")


def measure(tab: Any, wanted: dict[str, list[str]], limit: float, pictures: str | None) -> list[View]:
    """Print a row for each view. ``pictures`` is the pattern of the screenshots' paths."""
    table = Table("Problem", "Page", "First chart", "Settled", "Notes", "Words", "Headline")
    views = []
    for view in walk(tab, wanted, limit):
        times = ("–" if seconds is None else f"{seconds:.1f}" for seconds in (view.first, view.settled))
        notes = [*view.faults, "compiled"] if view.compiled else view.faults
        table.row(view.problem, view.page, *times, "; ".join(notes), view.words, _one_line(view.headline))
        if pictures:
            tab.screenshot(path=f"{pictures}-{view.problem}-{view.page}.png")
        views.append(view)
    return views


@click.command(help=__doc__)
@click.option("--problem", "problems", multiple=True, type=click.Choice(PROBLEMS), help="[default: all]")
@click.option("--page", "pages", multiple=True, type=click.Choice(WALKED), help="[default: all]")
@click.option("--screenshots", type=click.Path(file_okay=False, path_type=Path), help="A folder for one of each view.")
@click.option("--theme", default="light", show_default=True, type=click.Choice(["light", "dark"]))
@click.option("--height", default=720, show_default=True, type=click.IntRange(400), help="Of the window, in pixels.")
@click.option("--limit", default=30.0, show_default=True, help="Seconds after which a view is given up.")
@click.option("--repeat/--no-repeat", default=True, help="Measure again the views that compiled.  [default: on]")
def main(
    problems: tuple[str, ...],
    pages: tuple[str, ...],
    screenshots: Path | None,
    theme: str,
    height: int,
    limit: float,
    repeat: bool,
) -> None:
    if driver.CHROMIUM is None:
        raise click.ClickException("Chromium is not on the PATH.")
    # The paper's example must come first, since the way to every other problem leaves its results on the server.
    wanted = {problem: list(pages or WALKED) for problem in PROBLEMS if problem in (problems or PROBLEMS)}
    pictures = None if screenshots is None else str(screenshots / theme)
    with driver.chromium() as browser:
        tab = driver.new_tab(browser, "about:blank", color_scheme=theme, viewport=driver.LAPTOP | {"height": height})
        views = {(view.problem, view.page): view for view in measure(tab, wanted, limit, pictures)}
        again = {name: [page for page in each if views[name, page].compiled] for name, each in wanted.items()}
        if repeat and (again := {name: each for name, each in again.items() if each}):
            click.echo("\nAgain, with compiled code:\n")
            views |= {(view.problem, view.page): view for view in measure(tab, again, limit, pictures)}
    missed = [view for view in views.values() if view.misses]
    aim = f"a first chart within {FIRST_CHART_SECONDS} s and settling within {SETTLED_SECONDS} s"
    click.echo(f"\nViews that miss {aim}: {len(missed)} of {len(views)}")
    for view in missed:
        click.echo(f"- {view.problem}, {view.page}: {'; '.join(view.misses)}{' (compiled)' if view.compiled else ''}")


if __name__ == "__main__":
    main()
