"""The front page's moving picture."""

import pytest
from playwright.sync_api import expect

import trcv
from tests.browser.driver import settle

pytestmark = pytest.mark.slow

QUICK = "/?methods=smc,trcv&eps=0.25&repetitions=2"
# The browser's own clock is replaced, so that what is seen does not depend on the machine's speed.
BY_HAND = """() => {
    const frames = new Map(), began = performance.now();
    let passed = 0, count = 0;
    performance.now = () => began + passed;
    window.requestAnimationFrame = callback => frames.set(++count, callback) && count;
    window.cancelAnimationFrame = number => frames.delete(number);
    window.pass = milliseconds => {
        passed += milliseconds;
        for (const [number, callback] of [...frames]) frames.delete(number) && callback(performance.now());
    };
}"""


def readings(page):
    """Each method's estimate and margin, as shown."""
    texts = page.locator(".replay .reading").all_text_contents()
    return [tuple(float(part) for part in each.replace("−", "-").split(" ± ")) for each in texts]


def test_the_real_runs_play_once_and_the_buttons_replay_them_and_draw_new_ones(visit):
    page = visit(QUICK)
    replay = page.locator(".replay")
    expect(replay).to_have_attribute("data-state", "playing")
    expect(replay).to_have_attribute("data-state", "ended")
    settle(page)
    expect(page.get_by_text("cuts the variance")).to_be_in_viewport(ratio=1)
    study = trcv.complexity_study(trcv.preset("arctan"), methods=["smc", "trcv"], eps=0.25, repetitions=1)
    final = readings(page)
    for (value, margin), run in zip(final, study.runs.itertuples(), strict=True):
        assert (value, margin) == pytest.approx((run.value, 1.96 * run.std_error), abs=0.06 * margin)

    page.get_by_role("button", name="New sample").click()
    page.wait_for_url("**seed=2*")
    expect(replay).to_have_attribute("data-state", "playing")
    expect(replay).to_have_attribute("data-state", "ended")
    settle(page)
    assert (new := readings(page)) != final

    page.evaluate(BY_HAND)
    page.get_by_role("button", name="Replay").dispatch_event("click")
    seen = []
    for milliseconds in (1000, 1500, 10_000):
        page.evaluate(f"pass({milliseconds})")
        seen.append((float(page.locator(".method .head").first.get_attribute("cx") or 0), readings(page)))
    places, margins = [place for place, _ in seen], [shown[0][1] for _, shown in seen]
    assert places[0] < places[1] < places[2] and margins[0] > margins[1] > margins[2] and seen[-1][1] == new


def test_with_reduced_motion_the_picture_stands_finished_and_its_link_leads_to_learn(visit):
    page = visit(QUICK, reduced_motion="reduce")
    page.wait_for_selector(".replay[data-state]")
    assert page.locator(".replay").get_attribute("data-state") != "playing"
    settle(page)
    assert len(readings(page)) == 2
    page.get_by_role("link", name="Learn how").click()
    page.wait_for_url("**/learn?*methods=smc*")
