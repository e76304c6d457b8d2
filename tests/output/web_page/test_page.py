"""The page, in headless Chromium."""

import html
import re

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait

from tests.helpers import BOX, case_at, model
from tests.output.applications import SHOWN, opened, outputs
from tests.output.samples import MARKUP, OUTSIDE, QUANTITIES, UNDEFINED, close_to, exported, model_named, samples

# The share of the flat picture's frame that has the region's colour.
FILLED = """
    const canvas = document.getElementById("region");
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let [inside, all] = [0, 0];
    for (let k = 0; k < data.length; k += 4) {
        all += data[k + 3] === 255;
        inside += data[k + 3] === 255 && data[k] < 150;
    }
    return [inside, all];
"""
# Where in the window the first slider is, once the frame has its height and the formula is scrolled into view.
SLIDER_BESIDE_THE_FORMULA = """
    const frame = document.querySelector("iframe");
    const top = (element) => element.getBoundingClientRect().top;
    setTimeout(() => {
        frame.contentDocument.getElementById("formula-0").scrollIntoView();
        arguments[0](top(frame) + top(frame.contentDocument.querySelector("[type=range]")));
    }, 500);
"""


@pytest.fixture(autouse=True)
def no_script_fails(browser):
    yield
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    return {name: exported(name, folder / f"{name}.html") for name in QUANTITIES}


def text_of(browser, selector):
    return browser.find_element("css selector", selector).text


def pixels(browser):
    WebDriverWait(browser, 60).until(lambda _: not browser.find_element("id", "region").get_attribute("aria-busy"))
    return browser.execute_script(FILLED)


def test_the_page_agrees_with_casegen_in_every_case(browser, pages):
    two_class = model_named("live-cube-two-class").derive("ET")
    for number, (name, design, values) in enumerate(samples()):
        shown = opened(browser, pages[name], **design)
        for quantity, expected in values.items():
            if expected in (OUTSIDE, UNDEFINED):
                assert expected in shown[quantity], (quantity, design)
            else:
                assert float(shown[quantity]) == close_to(expected, SHOWN), (quantity, design)
        if number < len(two_class.cases):
            assert text_of(browser, "#label-0") == f"case {case_at(two_class, **design).label}"


@pytest.mark.parametrize(
    "design",
    [
        (5, 0, 2, 3),  # no width
        (5, 3, 0, 4),  # no height
        (0, 0, 2, 1),  # only a height
        (1, 1e-12, 1e-6, 0.5),  # thin in two directions
        (5, 3, 2, 10),  # the second zone is empty
    ],
)
def test_flat_and_thin_racks_get_their_limits(browser, pages, design):
    design = dict(zip("lwhb", design, strict=True), s=0.5)
    shown = opened(browser, pages["live-cube-two-class"], **design)
    for quantity, text in shown.items():
        assert float(text) == close_to(model_named("live-cube-two-class").evaluate(quantity, **design), SHOWN)


def test_it_works_by_keyboard_and_keeps_the_design_in_its_address(browser, tmp_path):
    cube = model(["l", "w", "h", "p"], BOX, ["w <= l"], T="max(x + y, z)", ET="E(T)", Q="quantile(x + y + l, p)")
    cube.export(path := tmp_path / "cube.html")
    assert float(opened(browser, path, l=5, w=3, h=2, p="1/2")["Q"]) == close_to(
        cube.evaluate("Q", l=5, w=3, h=2, p=0.5), SHOWN
    )
    before, formula = pixels(browser), browser.find_element("id", "formula-0").get_attribute("innerHTML")
    browser.find_element("name", "h").send_keys(Keys.CONTROL + "a", Keys.NULL, "4", Keys.TAB)
    browser.switch_to.active_element.send_keys(Keys.ARROW_RIGHT)
    h = float(browser.find_element("name", "h").get_attribute("value"))
    assert 4 < h < 4.2 and float(outputs(browser)["ET"]) == close_to(cube.evaluate("ET", l=5, w=3, h=h), SHOWN)
    assert "<mfrac>" in formula != browser.find_element("id", "formula-0").get_attribute("innerHTML")
    assert pixels(browser) != before
    WebDriverWait(browser, 10).until(lambda _: f"h={h}" in browser.current_url)
    assert opened(browser, path, l=5, w=6)["ET"] == "outside the assumptions" and "w <= l" in text_of(
        browser, "#status"
    )
    assert opened(browser, path, l="<b>")["ET"] == "outside the assumptions"


def test_the_pictures_show_the_share_within_the_threshold(browser, tmp_path):
    rack = model(["l", "h", "d"], {"x": "uniform(0, l)", "y": "uniform(0, h)"}, T="max(x + y, d)", ET="E(T)")
    rack.export(path := tmp_path / "flat.html")
    for t in (2.5, 4, 6):
        opened(browser, path, l=5, h=3, d=2, t=t)
        share, (inside, everything) = rack.evaluate(f"P(T <= {t})", l=5, h=3, d=2), pixels(browser)
        assert inside / everything == pytest.approx(share, abs=0.02)  # outlines and labels are ink too
        assert f"{share:.1%}" in text_of(browser, "#share")
    assert [at.text for at in browser.find_elements("css selector", "span.at")] == ["2", "3", "5", "8"]
    assert "13.3% at once" in text_of(browser, "#density")


def test_it_fits_a_phone(browser, pages):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    opened(browser, pages["live-cube-two-class"], l=5, w=3, h=4, b=6.5, s=0.2)
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width == 360


def test_users_text_stays_text_and_nothing_is_fetched(browser, pages):
    opened(browser, pages["names"])
    assert text_of(browser, "h1") == " ".join(MARKUP.split())
    assert len(browser.find_elements("tag name", "script")) == 2
    assert not re.search(r"https?:|\bsrc=|\bhref=|@import|url\(", pages["names"].read_text(encoding="utf-8"))


def test_a_notebook_shows_the_same_page(browser, pages, tmp_path):
    page = model_named("names").explore(*QUANTITIES["names"])
    assert page.html == pages["names"].read_text(encoding="utf-8")
    assert html.escape(page.html) in page._repr_html_()
    wanted = opened(browser, pages["names"])
    (notebook := tmp_path / "notebook.html").write_text("<meta charset=utf-8>" + page._repr_html_(), encoding="utf-8")
    browser.get(notebook.as_uri())
    browser.switch_to.frame(0)
    assert outputs(browser) == wanted
    browser.find_element("name", "R").send_keys("0")
    assert outputs(browser) != wanted
    browser.switch_to.default_content()


def test_in_a_notebook_the_sliders_stay_in_sight_of_the_formulas(browser, tmp_path):
    page = model_named("unit-load").explore("ESC")
    (notebook := tmp_path / "notebook.html").write_text("<meta charset=utf-8>" + page._repr_html_(), encoding="utf-8")
    laptop = {"width": 1100, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", laptop)
    browser.get(notebook.as_uri())
    top = browser.execute_async_script(SLIDER_BESIDE_THE_FORMULA)
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert 0 < top < laptop["height"]
