"""The sidebar, the address and the results agree, however the visitor moves. WALKS=20 makes the random test longer."""

import contextlib
import os
import random
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import Error, expect

import trcv
from tests.browser.driver import settle
from trcv.dashboard.learn.demos import DEMOS
from trcv.dashboard.navigation import PAGES
from trcv.problems import PRESETS
from trcv.studies import run_seed

QUICK = "methods=smc&repetitions=2&finest=3&decay.to=32&decay.effort=0.25&mlmc.levels=3&sweep.repetitions=1"
QUICK += "&sweep.version=2"  # or else Sweep would add the defaults of an older link
HURRY = 1500  # milliseconds: a hurried visitor gives up on what is not there

# Each is read in one go, so that a page that is changing cannot be seen half before and half after.
VIEW = """() => {
    const sidebar = document.querySelector('[data-testid="stSidebar"]') ?? document.createElement("div");
    const field = label => sidebar.querySelector(`input[aria-label$="${label}"]`);
    const main = document.querySelector('[data-testid="stMain"]');
    const box = field("Problem")?.closest('[data-testid="stSelectbox"]');
    return {
        address: location.href,
        idle: Boolean(document.querySelector('[data-test-script-state="notRunning"]')),
        title: main.querySelector("h1")?.innerText,
        named: main.querySelector('.st-key-about_problem')?.innerText,
        problem: field("Problem")?.value || box?.innerText.split("\\n").pop(),
        schedule: sidebar.querySelector('[aria-label="Schedule"] [aria-checked="true"]')?.innerText.trim(),
        seed: field("Seed")?.value,
        demo: main.innerText.includes("Back to my settings"),
    };
}"""
SMC_ESTIMATE = """charts => charts.find(chart => chart.layout.meta.title == "Estimates")
    .data.find(trace => trace.name == "SMC").x"""

pytestmark = pytest.mark.slow


def linked(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def disagreement(view):
    """What the page shows and its address does not say."""
    address = urlsplit(view["address"])
    link = dict(parse_qsl(address.query))
    preset = link.get("preset", "arctan")
    wanted = {
        "idle": True,
        "title": PAGES[address.path.strip("/") or "compare"][0],
        "problem": PRESETS[preset].title,
        "schedule": "Adaptive" if link.get("schedule") == "adaptive" else "Paper's",
        "seed": link.get("seed", "1"),
        "demo": "demo" in link,
    }
    if address.path == "/learn":  # it has no sidebar
        wanted |= dict.fromkeys(("problem", "schedule", "seed"))
    wrong = {name: (view.get(name), value) for name, value in wanted.items() if view.get(name) != value}
    if view.get("named") and trcv.preset(preset).name.split()[0] not in view["named"]:
        wrong["named"] = (view["named"], preset)
    return wrong


def agree(page, story=()):
    """Wait until the page and its address have agreed, and not moved, for a while. Work may still be running."""
    calm, before = 0, None
    for _ in range(400):
        page.wait_for_timeout(150)
        with contextlib.suppress(Error):  # the page is still loading
            view = page.evaluate(VIEW)
            if view["idle"]:
                calm, before = calm + 1 if view == before and not disagreement(view) else 0, view
        if calm == 3:
            return
    pytest.fail(f"After {story}: {before and disagreement(before)} at {page.url}")


def check_results(page):
    """Compare must show the estimate that the address gives outside the server."""
    settle(page)
    link, problem = linked(page), trcv.preset(linked(page).get("preset", "arctan"))
    drawn = page.locator(".js-plotly-plot").evaluate_all(SMC_ESTIMATE)
    if link.get("budget", "none") != "none":
        options = {name: int(link[name]) for name in ("steps", "training_paths", "seed") if name in link}
        options |= {"scheme": None if link.get("scheme") == "none" else "taylor2", "budget": [float(link["budget"])]}
        assert drawn == trcv.complexity_study(problem, methods="smc", **options).runs["value"].tolist(), page.url
        return
    if link.get("eps") == "none":
        link["eps"] = re.search(r"ε = ([\d.e-]+),", page.get_by_test_id("stSidebar").inner_text())[1]
    eps, options = float(link.get("eps", 2**-4)), {"schedule": link.get("schedule", "paper")}
    options |= {name: int(link[name]) for name in ("steps", "training_paths") if name in link}
    options["scheme"] = None if link.get("scheme") == "none" else "taylor2"
    result = trcv.estimate(problem, "smc", eps=eps, seed=run_seed(int(link.get("seed", 1)), "smc", eps, 0), **options)
    assert drawn == [result.value], page.url


def go(page, name, **keywords):
    page.get_by_test_id("stTopNavLink").filter(has_text=PAGES[name][0], visible=True).click(**keywords)


def choose(page, preset, **keywords):
    page.get_by_role("combobox", name="Problem").click(**keywords)
    page.get_by_role("option", name=PRESETS[preset].title).click(**keywords)


def start_demo(page, key, **keywords):
    go(page, "learn", **keywords)
    page.get_by_role("button", name=DEMOS[key].title).click(**keywords)


def test_a_demo_holds_across_pages_history_and_reloads_and_one_click_leaves_it(visit):
    page = visit(f"/?{QUICK}&steps=4")
    choose(page, "heston")
    page.wait_for_url("**schedule=adaptive*")
    agree(page)
    own = linked(page)

    start_demo(page, "basis")
    page.wait_for_url("**/sweep?*demo=basis*")
    go(page, "compare")
    page.wait_for_url(lambda address: "sweep?" not in address)
    agree(page)
    of_demo = linked(page)
    assert of_demo["training_paths"] == "8192" and "preset" not in of_demo
    check_results(page)

    page.go_back()  # one step in the history is one page
    expect(page.get_by_text("What to look for")).to_be_visible()
    page.reload()
    expect(page.get_by_text("What to look for")).to_be_visible()
    assert linked(page) == of_demo
    page.go_back()
    page.wait_for_url("**/learn?*")
    agree(page)
    assert linked(page) == own
    page.go_forward()
    expect(page.get_by_text("What to look for")).to_be_visible()
    page.get_by_role("button", name="Back to my settings").click()
    page.wait_for_url(lambda address: "demo=" not in address)
    go(page, "compare")
    agree(page)
    assert linked(page) == own
    check_results(page)


@pytest.mark.parametrize("seed", range(int(os.environ.get("WALKS", 1))))
def test_a_random_walk(visit, server, seed):
    chance, page, story = random.Random(seed), visit(f"/?{QUICK}"), []

    def type_seed(value):
        page.get_by_role("spinbutton", name="Seed").fill(str(value), timeout=HURRY)
        page.keyboard.press("Enter")

    def travel(steps):
        page.evaluate(f"navigation.canGo{'Back' if steps < 0 else 'Forward'} && history.go({steps})")

    moves = {  # each with its weight, and what it may be given
        "page": (5, lambda name: go(page, name, timeout=HURRY), list(PAGES)),
        "problem": (3, lambda name: choose(page, name, timeout=HURRY), ["arctan", "heston"]),
        "schedule": (
            1,
            lambda name: page.get_by_role("radio", name=name).click(timeout=HURRY),
            ["Paper's", "Adaptive"],
        ),
        "seed": (2, type_seed, range(1, 9)),
        "demo": (2, lambda key: start_demo(page, key, timeout=HURRY), ["paper", "basis"]),
        "leave": (1, lambda name: page.get_by_role("button", name=name).click(timeout=HURRY), ["Back to my settings"]),
        "history": (4, travel, [-1, -1, 1]),
        "reload": (0.5, lambda _: page.reload(), [None]),
    }
    agree(page)
    for _ in range(6):
        for name in chance.choices(list(moves), [weight for weight, _, _ in moves.values()], k=chance.randint(2, 5)):
            _, move, values = moves[name]
            story.append((name, chance.choice(values)))
            with contextlib.suppress(Error):
                move(story[-1][1])
            page.wait_for_timeout(chance.choice([0, 0, 50, 200]))
        page.keyboard.press("Escape")
        agree(page, story)
    before = linked(page)
    go(page, "compare")
    expect(page.get_by_role("heading", name="Compare", level=1)).to_be_visible()
    agree(page, story)
    assert linked(page) == before
    check_results(page)
