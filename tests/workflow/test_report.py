"""The report and the notebook's HTML, in a real browser."""

import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main

RESPONSE = "</script><script>window.hit=1</script>"
EAST, NORTH = '<a href="#hit">x</a> %{y}', "$\\y{{7*7}}$ &amp; 北"
GEAR, LEVELS = "<!--<script>", ['"><img src=x onerror="window.hit=1">', "$_$ </td>"]

# The chains are short, so one draw can sway a total.
pytestmark = pytest.mark.filterwarnings("ignore:A few draws decide the total:adaptbases_pymc.DataWarning")


@pytest.fixture(scope="module")
def browser():
    if not (driver := shutil.which("chromedriver")):
        stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("No browser: apt-get install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as found:
        found.set_window_size(1100, 1000)
        found.set_network_conditions(offline=True, latency=0, throughput=0)
        yield found


@pytest.fixture(scope="module")
def hostile(survey, fit_quickly):
    data = survey[:200].assign(gear=np.where(survey["gear"][:200] == "net", *LEVELS), boat=LEVELS * 100)
    data = data.rename(columns={"z": RESPONSE, "x": EAST, "y": NORTH, "gear": GEAR})
    formula = f"`{RESPONSE}` ~ `{GEAR}` + (1 | boat)"
    return fit_quickly(formula, data, "poisson", coords=(EAST, NORTH), draws=20, tune=20)


@pytest.fixture(scope="module")
def page(hostile, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    hostile.report(path, hostile.grid(12), threshold=2, area="cell_area", title=RESPONSE)
    return path


def opened(browser, path):
    browser.get(path.as_uri())
    WebDriverWait(browser, 60).until(lambda _: browser.find_elements("css selector", "#map .cbaxis"))
    browser.execute_script("document.getElementById('map').scrollIntoView({block: 'center'})")
    return browser


def pointing_at(browser, x, y):
    """The readout, once the pointer is at these coordinates."""
    across, down = browser.execute_script(
        """const map = document.getElementById("map"), {xaxis, yaxis, width, height} = map._fullLayout;
        return [xaxis._offset + xaxis.l2p(arguments[0]) - width / 2,
                yaxis._offset + yaxis.l2p(arguments[1]) - height / 2]""",
        float(x),
        float(y),
    )
    moves = webdriver.ActionChains(browser, duration=0)
    for nudge in (2, 0):
        moves.move_to_element_with_offset(browser.find_element("id", "map"), across + nudge, down).pause(0.1)
    moves.perform()
    found = WebDriverWait(browser, 20).until(
        lambda _: re.match(r"[\w ]+: (\S+)", browser.find_element("id", "readout").text)
    )
    return float(found[1].replace(",", ""))


def numbers_in(path):
    return json.loads(re.search(r'id="atlas" type="application/json">(.*?)</script>', path.read_text("utf-8"))[1])


def test_the_page_works_offline_and_users_text_stays_text(browser, page, hostile):
    opened(browser, page)
    text = browser.find_element("tag name", "body").text
    assert browser.title == RESPONSE and hostile.design.formula in text
    assert all(name in text for name in hostile.summary().index)
    assert hostile.check().table["advice"][0] in text
    assert f"{hostile.total(hostile.grid(12), area='cell_area')['mean'].iloc[0]:.3g}" in text
    titles = [browser.find_element("css selector", f"#map .{axis}title").text for axis in "xy"]
    assert titles == [EAST, NORTH]
    assert browser.execute_script("return [window.hit, performance.getEntriesByType('resource')]") == [None, []]
    assert browser.execute_script("return [...document.images].map(each => each.naturalWidth > 0)") == [True] * 6
    assert not browser.find_elements("css selector", "#map svg a") and not browser.get_log("browser")


def test_layers_give_the_value_under_the_pointer_and_keep_the_zoom(browser, page, hostile):
    cells = hostile.grid(12)
    expected = hostile.predict(cells).assign(exceedance=hostile.exceedance(cells, 2)).iloc[40]
    layers = Select(opened(browser, page).find_element("id", "layer"))
    assert [each.text for each in layers.options] == [
        "mean",
        "uncertainty",
        "exceedance",
        "field",
        "boundaries",
        "knots",
    ]
    for layer, column in (("mean", "mean"), ("uncertainty", "sd"), ("exceedance", "exceedance")):
        layers.select_by_visible_text(layer)
        assert pointing_at(browser, *cells.iloc[40, :2]) == pytest.approx(expected[column], rel=1e-3)

    def span():
        return np.ptp(browser.execute_script("return document.getElementById('map')._fullLayout.yaxis.range"))

    whole = span()
    webdriver.ActionChains(browser).click_and_hold().move_by_offset(50, -50).move_by_offset(50, -50).release().perform()
    WebDriverWait(browser, 20).until(lambda _: span() < whole / 2)
    assert len(browser.find_elements("css selector", "#map .point")) > 0
    browser.find_element("id", "sites").click()
    assert not browser.find_elements("css selector", "#map .point") and span() < whole / 2


def test_sites_can_be_kept_out_of_the_file(hostile, page, tmp_path):
    hostile.report(path := tmp_path / "private.html", sites=False)
    np.testing.assert_allclose(np.sort(numbers_in(page)["sites"][0][0]), np.sort(hostile.data[EAST]), rtol=1e-7)
    found, text = numbers_in(path), path.read_text("utf-8")
    assert found["sites"] == [[[], []]] and text.count('<img src="data:image/svg') == 5
    assert (
        ", near " in page.read_text("utf-8").partition("<script")[0] and ", near " not in text.partition("<script")[0]
    )
    # The cells fill whole blocks, whose edges say nothing of the outermost sites.
    assert np.ptp(found["middles"][0]) + np.diff(found["middles"][0])[0] == pytest.approx(5)
    assert len(found["places"][0]) == len(found["middles"][0]) * len(found["middles"][1])
    with pytest.raises(ab.InputError, match="fitted sites"):
        hostile.report(path, hostile.data, sites=False)


def test_the_shell_reports_on_scattered_rows(browser, counts, new, tmp_path):
    counts.save(tmp_path / "fit.nc")
    new[:30].to_csv(tmp_path / "new.csv")
    files = [str(tmp_path / name) for name in ("fit.nc", "new.csv", "report.html")]
    assert main(["report", *files[:2], "--out", files[2], "--unit", "km", "--area", "2"]) == 0
    value = pointing_at(opened(browser, tmp_path / "report.html"), new["x"].iloc[3], new["y"].iloc[3])
    assert value == pytest.approx(counts.predict(new[3:4])["mean"].iloc[0], rel=1e-3)
    assert "km (95% interval" in browser.find_element("tag name", "body").text


def test_a_mistake_leaves_the_old_file(counts, tmp_path):
    (path := tmp_path / "old.html").write_text("old")
    for new, options in ((pd.DataFrame({"x": []}), {}), (counts.grid(5), {"threshold": -1}), (None, {"sites": "no"})):
        with pytest.raises(ab.InputError):
            counts.report(path, new, **options)
    with pytest.raises(ab.InputError, match=r"\.html"):
        counts.report(tmp_path / "survey.csv")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_notebook_shows_the_fit_and_its_checks(browser, hostile, tmp_path):
    checks, path = hostile.check(), tmp_path / "cell.html"
    path.write_text(f'<meta charset="utf-8">{hostile._repr_html_()}{checks._repr_html_()}', "utf-8")
    browser.get(path.as_uri())
    text = browser.find_element("tag name", "body").text
    assert all(each in text for each in (*hostile.summary().index, *checks.table["check"], "Its correlation fades"))
    assert f"{hostile.summary()['mean'].iloc[1]:.3g}" in text and "FAIL" in text
    assert not browser.find_elements("css selector", "script, img, a")


@pytest.fixture(scope="module")
def in_time(survey, fit_quickly):
    data = survey[:150].assign(season=np.resize([*LEVELS, RESPONSE], 150))
    small = {"regions": 0, "levels": 2, "draws": 20, "tune": 20}
    return fit_quickly("z ~ x1", data, "poisson", time="season", spacetime="iid", varying=["x1"], **small)


def test_a_fit_in_time_has_an_index_and_a_map_for_each_time(browser, in_time, tmp_path):
    cells = in_time.grid(8).drop(columns="season")
    in_time.report(tmp_path / "report.html", cells)
    times = Select(opened(browser, tmp_path / "report.html").find_element("id", "time"))
    index = in_time.total(cells, by="season", area="cell_area")["mean"]
    assert [each.text for each in times.options] == list(index.index)
    for number, (season, total) in enumerate(index.items()):
        times.select_by_index(number)
        expected = in_time.predict(cells[30:31].assign(season=season))["mean"].iloc[0]
        assert pointing_at(browser, *cells.iloc[30, :2]) == pytest.approx(expected, rel=1e-3)
        assert len(browser.find_elements("css selector", "#map .point")) == 50
        assert f"{season} {total:.3g}" in browser.find_element("tag name", "body").text
    Select(browser.find_element("id", "layer")).select_by_visible_text("slope of x1")
    slope = in_time.coefficient("x1", cells)["mean"].iloc[30]
    assert pointing_at(browser, *cells.iloc[30, :2]) == pytest.approx(slope, rel=1e-3)
    assert list(in_time.field().index) == ["sd", "range", "spacetime_sd", "spacetime_range"]
    with pytest.raises(ab.InputError, match="same cells"):
        in_time.report(tmp_path / "report.html", in_time.data)


def test_a_point_process_is_told_as_points_in_cells(fit_quickly, tmp_path):
    cells = pd.DataFrame(np.argwhere(np.ones((10, 10))) + 0.5, columns=["x", "y"]).eval("a = x / 10")
    points = pd.DataFrame(np.random.default_rng(1).uniform(0, (5, 10), (80, 2)), columns=["x", "y"]).eval("a = x / 10")
    small = {"regions": 0, "levels": 2, "draws": 20, "tune": 20}
    fit = fit_quickly("~ a", points, "point_process", background=cells, area=1, **small)
    fit.report(path := tmp_path / "report.html")
    text = path.read_text("utf-8")
    assert "80 points in 100 cells" in text and "Not drawn" not in text
    occupied = set(map(tuple, np.floor(points[["x", "y"]].to_numpy()) + 0.5))
    assert set(zip(*numbers_in(path)["sites"][0], strict=True)) == occupied
