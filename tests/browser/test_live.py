"""The live page over time, and the ways of using it."""

from playwright.sync_api import expect


def best_value(page):
    return page.locator("#figures .figure").first


def test_the_page_follows_a_running_study_through_an_outage(site, page):
    page.goto(site.url)
    expect(page.get_by_role("heading", name="No studies yet")).to_be_visible()
    study = site.study(method="random")
    trial = study.ask()
    expect(page.locator("#table tbody")).to_contain_text("running")
    expect(page.locator("#parameters")).to_contain_text("at least four values")

    page.locator("#table").get_by_role("button", name="1").focus()
    study.tell(trial, 7.5)
    expect(best_value(page)).to_have_text("7.5")
    expect(page.locator("#table tbody")).to_contain_text("completed")
    expect(page.locator("#table").get_by_role("button", name="1")).to_be_focused()

    site.stop()
    expect(page.locator("#outage")).to_contain_text("does not answer")
    expect(best_value(page)).to_have_text("7.5")
    study = site.start().client.study("study")
    study.optimize(lambda params: 2 + params["x"], max_trials=5)
    study.tell(study.ask(), 1.25)
    expect(best_value(page)).to_have_text("1.25")
    expect(page.locator("#outage")).to_be_hidden()
    expect(page.locator("#importance")).to_be_visible()

    study.exclude(7)
    expect(best_value(page)).to_contain_text("2.")


def test_studies_are_chosen_deleted_and_made_again(site, page):
    site.study("done").stop()
    site.study("going & ?x=/..").add_results(({"x": x / 9}, x + 3) for x in range(6))
    page.goto(site.url)
    expect(page.locator("#name")).to_have_text("going & ?x=/..")
    expect(page.locator("#importance")).to_be_visible()

    site.client.delete_study("going & ?x=/..")
    expect(page.get_by_role("heading", name="No such study")).to_be_visible()
    site.study("going & ?x=/..")
    expect(best_value(page)).to_have_text("–")
    expect(page.locator("#parameters")).to_contain_text("at least four values")

    page.get_by_text("2 studies").click()
    page.get_by_role("link", name="done").click()
    expect(page.locator("#phase")).to_have_text("stopped")


def test_the_keyboard_reaches_charts_and_trials(site, page):
    site.study().add_results(({"x": x / 9}, value) for x, value in enumerate([3, 1, 2]))
    page.goto(site.url)
    page.get_by_role("button", name="By time").press("Enter")
    chart = page.get_by_label("Values by time")
    for _ in range(3):
        page.keyboard.press("Tab")
    expect(chart).to_be_focused()
    page.keyboard.press("End")
    expect(chart.get_by_role("status")).to_contain_text("Trial 3: 2")
    expect(chart.get_by_role("status")).to_contain_text("best so far 1")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog", name="Trial 2")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(chart).to_be_focused()


def test_a_narrow_window_holds_everything_in_either_theme(site, page, painted):
    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    study = site.study("W" * 128, method="random")
    study.optimize(lambda params: params["x"], max_trials=6)
    study.fail(study.ask(), "E" * 1000)
    page.emulate_media(color_scheme="dark")
    page.goto(site.url)
    expect(page.locator("#importance")).to_be_visible()
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("html")).to_have_js_property("scrollWidth", 360)

    dark = background()
    page.get_by_role("button", name="Dark theme").click()
    light = background()
    assert light != dark
    assert painted("#progress", "best") > 100
    page.reload()
    expect(page.locator("#study")).to_be_visible()
    assert background() == light
