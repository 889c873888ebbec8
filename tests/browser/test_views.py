"""Every view, on the live page and in a report."""

import json
import math
import re
import time

from playwright.sync_api import expect

import kedge_client as kedge

MARKUP = "</script><img src=x onerror=alert(1)><!-- &amp; \"'"
LARGE_CHOICE = 2**62 + 1


def column(page, number):
    return page.locator(f"#table tbody td:nth-child({number})")


def test_a_study_answers_each_question(site, show, painted):
    def loss(params):
        return 0.01 + (math.log10(params["rate"]) + 3) ** 2

    parameters = [
        kedge.Real("idle", 0, 1),
        kedge.Real("rate", 1e-5, 1e-1, log=True),
        kedge.Choice("seed", [LARGE_CHOICE, LARGE_CHOICE + 2]),
        kedge.Integer("sizes", 1, 9, count=2),
    ]
    study = site.study(budget=32, parameters=parameters, method="I+XA+TR")
    study.optimize(loss)
    best, page = study.best(), show()

    expect(page.locator("#phase")).to_have_text("finished")
    expect(page.locator("#figures")).to_contain_text(f"trial {best.id}")
    expect(page.locator("#figures")).to_contain_text("32 of 32")
    expect(page.locator("#log-axis")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("button", name="Copy JSON").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert json.loads(page.evaluate("navigator.clipboard.readText()")) == best.params

    expect(page.locator("#importance li").first).to_contain_text("rate")
    expect(page.locator("#slices figcaption").first).to_have_text("rate")
    ordered = re.search(r"puts ([\d.]+)% of pairs", page.locator("#agreement").inner_text())
    assert float(ordered[1]) > 70
    expect(page.locator("#workload")).to_contain_text("1 worker in all")
    for chart in ["#progress", "#slices", "#left-out", "#ratio", "#region", "#load"]:
        assert painted(chart, "value") > 50, chart
    assert painted("#progress", "best") > 500
    assert painted("#timeline", "completed") > 100
    assert painted("#timeline", "failed") == painted("#progress", "failed") == 0


def test_markup_stays_text(site, show):
    def fail(params):
        raise ValueError(MARKUP)

    choices = [MARKUP, "plain"]
    study = site.study(MARKUP, parameters=[kedge.Real("x", 0, 1), kedge.Choice(MARKUP, choices)])
    study.optimize(fail, max_trials=1)
    study.add_results(({"x": x / 9, MARKUP: choices[x % 2]}, x) for x in range(6))
    page = show()

    expect(page.locator("#name")).to_have_text(MARKUP)
    expect(page).to_have_title(f"{MARKUP} · Kedge")
    expect(page.locator("#best-point code").last).to_have_text(MARKUP)
    expect(page.locator("#importance")).to_contain_text(MARKUP)
    expect(page.locator("#reasons code")).to_have_text(f"ValueError: {MARKUP}")
    page.locator("#reasons").get_by_role("button", name="trial 1").click()
    output = page.get_by_role("dialog").locator("pre").last
    expect(output).to_contain_text("Traceback")
    expect(output).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)


def test_the_table_sorts_filters_and_pages(site, show):
    study = site.study(goal="maximize", method="random")
    values = {trial: 7 * trial % 11 for trial in range(1, 44)}
    study.add_results(({"x": 1 - trial / 50}, value) for trial, value in values.items())
    study.fail(study.ask(), "no licence")
    page = show()
    table, trials = page.locator("#trials"), column(page, 1)

    def expect_trials(numbers):
        expect(trials).to_have_text([str(number) for number in numbers])

    expect_trials(range(44, 24, -1))
    table.get_by_role("button", name="Value").click()
    ranked = [*sorted(values, key=lambda trial: -values[trial]), 44]
    expect_trials(ranked[:20])
    table.get_by_role("button", name="Next", exact=True).click()
    expect_trials(ranked[20:40])
    table.get_by_role("button", name="Last").click()
    expect_trials(ranked[40:])
    expect(page.locator("#page-range")).to_have_text("41–44 of 44")
    table.get_by_role("button", name="Value").click()
    expect_trials(sorted(values, key=values.get)[:20])

    table.get_by_role("button", name="Failed 1").click()
    expect_trials([44])
    table.get_by_role("button", name="Completed 43").click()
    table.get_by_role("button", name="x", exact=True).click()
    expect_trials(range(43, 23, -1))


def test_the_timeline_tells_attempts_apart(site, show, painted):
    study = site.study(method="random")
    study.ask(lease=0.2)
    give_up = time.monotonic() + 60
    while study.trials()[0].state != "queued":
        assert time.monotonic() < give_up, "the lease never ran out"
        time.sleep(0.05)
    study.tell(study.ask(), 1.0)
    study.fail(study.ask(), "no licence")
    study.release(study.ask())
    study.ask()
    page = show()

    expect(page.locator("#workload")).to_contain_text("1 attempt lost · 2 retried")
    assert painted("#timeline", "lost") > 0
    assert painted("#progress", "failed") > 0
    timeline = page.locator("#timeline")
    for words in [
        "Trial 1: worker lost",
        "Trial 1, attempt 2: completed",
        "Trial 2: failed",
        "Trial 3: handed back",
        "Trial 3, attempt 2: running",
    ]:
        timeline.press("ArrowRight")
        expect(timeline.get_by_role("status")).to_contain_text(words)


def test_the_rover_has_its_map(site, show):
    study = "study: {name: rover, budget: 6, method: random, objective: {builtin: rover}}"
    (site.folder / "rover.yaml").write_text(study)
    site.kedge("create", "rover.yaml")
    assert site.spawn("worker", "--connect", site.server).wait(timeout=120) == 0
    x, y = site.client.study("rover").best().params["x"][:2]
    page = show()

    expect(page.locator("#rover .obstacles rect")).to_have_count(113)
    path = page.locator("#rover .path").get_attribute("points").split()
    start = [float(coordinate) for coordinate in path[0].split(",")]
    assert math.dist(start, [50 + 60 * x, 50 - 60 * y]) < 0.02


def test_a_noisy_study_names_the_models_best(site, show):
    study = site.study(noisy=True)
    study.add_results(({"x": x / 20}, (x - 12) ** 2 + 9 * (x % 2)) for x in range(21))
    trial = study.best_by_model().trial.id
    expect(show().locator("#best-estimate")).to_contain_text(f"best is trial {trial},")


def test_a_database_gives_a_report_with_no_coordinator(site, page):
    site.study().add_results(({"x": x / 9}, 5 - x) for x in range(8))
    site.stop()
    page.goto(site.report("--database", "kedge.db").as_uri())
    expect(page.locator("#figures .figure").first).to_have_text("-2")
    expect(page.locator("#importance")).to_contain_text("100%")
    expect(column(page, 1)).to_have_count(8)
