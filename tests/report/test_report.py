import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from support.moving_fish import SURVIVAL, programme
from support.site import analysis

HOSTILE = "<img src=x onerror=alert(1)>$a_$"
FILES = {
    "releases": "released_on,release_group,n_released\n2020-03-11,1,1000",
    "magnet_tests": f"factory,n_seeded,n_recovered\n{HOSTILE},100,80\n北,100,50",
    "catches": f"caught_on,factory,weight_t\n2020-04-01,{HOSTILE},1000\n2020-04-01,北,1000",
    "recaptures": f"release_group,factory,n_recaptured\n1,{HOSTILE},16\n1,北,10",
}


def words(site, *arguments):
    site.cli("report", "--out", site.path / "report.html", *arguments)
    page = (site.path / "report.html").read_text("utf-8")
    return " ".join(re.sub(r"<[^>]*>", " ", page[page.index("<body") :]).split())


@pytest.fixture(scope="module")
def browser(needs):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    needs(chromium, "Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def open_cleanly(browser, file, width):
    """The page, which must fit its width, show its pictures, and neither err nor ask for more."""
    page = browser.new_page(viewport={"width": width, "height": 800})
    events = []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("dialog", lambda dialog: events.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: events.append(request.url))
    page.goto(file.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert events == [file.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert min(page.evaluate("[...document.images].map(image => image.naturalWidth)")) > 0
    return page


@pytest.mark.parametrize("width", [1280, 360])
def test_a_factory_named_with_html_shows_as_text(lite, browser, width):
    lite.run(lite.season(analysis("petersen", "<b>stock"), **FILES))
    words(lite)
    page = open_cleanly(browser, lite.path / "report.html", width)
    assert f"tags returned ({HOSTILE})" in page.inner_text("body")
    assert "<b>stock" in page.inner_text(".answers")
    assert page.locator("img[onerror]").count() == 0


@pytest.mark.slow
def test_the_report_of_the_bundled_studies_has_every_plot(lite, browser):
    lite.cli("demo")
    words(lite, "--plots", lite.path / "plots")
    for width in (1280, 360):
        page = open_cleanly(browser, lite.path / "report.html", width)
    plots = list((lite.path / "plots").glob("*.svg"))
    assert len(plots) == page.locator("img").count()
    kinds = "stock factories variance scenarios selection catch-curve returns movement density"
    assert {plot.stem.split("_")[-1] for plot in plots} >= set(kinds.split())
    assert "acoustic survey" in (lite.path / "plots" / "barents-capelin_stock.svg").read_text(
        "utf-8"
    )


def test_it_gives_the_change_and_a_label_keeps_the_old_figure(site):
    site.run(site.season(analysis("petersen"), **FILES))
    site.cli("label", "assessment")
    site.run(site.season(recaptures=FILES["recaptures"].replace(",10", ",36")))
    now, then = words(site), words(site, "--label", "assessment")
    assert "label assessment" in then
    assert re.search(r"stock 25,000 [\d,]+00 to [\d,]+00 t 2 -50% from 50,000 t", now)
    assert re.search(r"stock 25,000 t, -50%\D+50,000 t\D+assessment. Recaptures", now)
    assert "recaptures: 2" in now
    assert re.search(r"recaptures\.csv: 1 in lines 2 to 2 [^;]+; 1 in lines 3 to 3", now)
    assert re.search(r"no longer current stock 50,000 .* t 1 first version", then)
    assert "25,000" not in then


def test_it_says_when_records_are_refused_or_results_are_behind(site):
    site.run(site.season(analysis("petersen"), **FILES))
    site.refuse(site.season(study="other", recaptures="tag_code\nX1"))
    site.cli("ingest", site.season(catches_more="caught_on,weight_t\n2020-01-01,5"))
    everything, one = words(site), words(site, "--study", "trial")
    assert "A folder was refused" in everything
    assert "unknown tag" in everything
    assert "refused" not in one
    assert "Records were loaded after the last run" in one


def test_without_a_label_the_change_is_that_of_the_last_run(lite):
    lite.run(lite.season(analysis("petersen"), **FILES))
    assert "Nothing: these are the first results" in words(lite)
    lite.run(lite.season(recaptures=FILES["recaptures"].replace(",10", ",36")))
    assert re.search(r"-50%\D+50,000\D+run 2\b", words(lite))
    lite.cli("label", "spring")
    assert "Nothing since the label spring." in words(lite)


def test_a_retraction_is_a_change_with_its_reason(site):
    site.run(site.season(analysis("petersen"), **FILES))
    site.cli("retract", "trial/2020", "--reason", "lost sheets")
    assert re.search(r"50,000 t is withdrawn.*lost sheets", words(site, "--study", "trial"))


def test_a_study_whose_settings_cannot_be_read_is_not_called_whole(lite):
    folder = lite.season(analysis("petersen"), **FILES)
    lite.run(folder)
    (folder / "season.toml").write_text("study = ", "utf-8")
    lite.refuse(folder)
    assert re.search(r"was refused.*season\.toml", words(lite, "--study", "trial"))


@pytest.mark.slow
def test_tables_and_plots_can_be_saved(lite, browser):
    lite.run(lite.season(analysis("petersen"), **FILES))
    words(lite)
    page = open_cleanly(browser, lite.path / "report.html", 390)
    for name, content in (("CSV", b"50,000"), ("PNG", b"\x89PNG"), ("SVG", b"<svg")):
        with page.expect_download() as saving:
            page.get_by_role("button", name=f"Save {name}").first.click()
        assert content in saving.value.path().read_bytes()
    page.get_by_role("button", name="Copy").first.click()
    assert page.get_by_role("status").first.inner_text() == "Copied."


def test_a_map_spans_the_date_line_and_counts_its_fish(site):
    releases = "released_on,latitude,longitude,n_released\n2020,-17,178.5,70\n2020,-16,-179,30"
    found = "recaptured_on,latitude,longitude,n_recaptured\n2020,-18,179,4\n2020,,,3"
    site.run(site.season(analysis("recapture_rates"), releases=releases, recaptures=found))
    words(site, "--plots", site.path / "plots")
    drawn = ElementTree.parse(site.path / "plots" / "trial_map.svg").getroot()
    texts = {text.strip() for text in drawn.itertext()}
    assert {"releases: 100 fish", "recaptures: 4 fish", "180°"} <= texts
    assert "0°" not in texts
    assert "fill: #e9e6dd" in ElementTree.tostring(drawn, "unicode")


@pytest.mark.slow
def test_details_fold_open_by_keyboard_and_print_in_full(lite, browser):
    lings = "caught_on,factory,species,weight_t\n2020-04-01,北,ling,500"
    lite.run(lite.season(analysis("petersen", species="cod"), catches_ling=lings, **FILES))
    words(lite)
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.goto((lite.path / "report.html").as_uri())
    for part in ("#answers", "#changes", "#attention"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < 720
    bar = page.locator(".use", has_text="left out")
    assert not bar.is_visible()
    page.emulate_media(media="print")
    assert bar.evaluate("bar => bar.checkVisibility()")
    page.emulate_media(media="screen")
    page.locator(".season > summary").focus()
    page.keyboard.press("Enter")
    page.locator(".result > summary").focus()
    page.keyboard.press("Enter")
    used, left_out = (part.bounding_box()["width"] for part in bar.locator(".bar i").all())
    assert bar.is_visible()
    assert used / left_out == pytest.approx(2000 / 500, rel=0.03)


@pytest.mark.slow
def test_early_seasons_keep_their_figures_and_have_plots_on_request(lite):
    for year in map(str, range(2015, 2021)):
        files = {kind: rows.replace("2020", year) for kind, rows in FILES.items()}
        files["releases"] = files["releases"].replace(",1,", f",{year},")
        files["recaptures"] = files["recaptures"].replace("\n1,", f"\n{year},")
        files["magnet_tests"] = files["magnet_tests"].replace(",100,", f",{int(year) - 1900},")
        lite.run(lite.season(analysis("petersen"), season=year, **files))
    usual, every = words(lite), words(lite, "--all-plots")
    assert usual.count("Fingerprint") == every.count("Fingerprint") == 6
    assert (usual.count("--all-plots"), every.count("--all-plots")) == (2, 0)
    assert usual.count("Estimates by season") == 1


def test_plots_are_saved_as_svg_or_png(lite):
    lite.run(lite.season(analysis("petersen"), **FILES))
    for ending in ("svg", "png"):
        words(lite, "--plots", lite.path / "plots", "--plot-format", ending)
    saved = lite.path / "plots" / "trial_2020_petersen_factories"
    assert saved.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert "Corrected catch (t)" in "".join(
        ElementTree.parse(saved.with_suffix(".svg")).getroot().itertext()
    )


@pytest.mark.parametrize("wrong", [("--study", "nowhere"), ("--label", "never"), ("--out", "a.db")])
def test_a_wrong_choice_writes_nothing(lite, wrong):
    assert wrong[1] in lite.cli("report", "--out", lite.path / "r.html", *wrong, code=2).err
    assert not (lite.path / "r.html").exists()


@pytest.mark.slow
def test_only_models_of_the_same_returns_are_ranked(lite, browser):
    models = {"wrong": {"natural_mortality": 0.6}, "right": {}, "fewer": {"mixing_periods": 1}}
    usual = {"period": "quarter", "survival": SURVIVAL, "fishing": "effort"}
    blocks = "".join(analysis("movement_rates", n, **usual | own) for n, own in models.items())
    lite.run(lite.season(f"simulated = true\n{blocks}", **programme(np.random.default_rng(2))))
    words(lite)
    page = open_cleanly(browser, lite.path / "report.html", 360)
    rows = page.locator(".ranking tbody tr").all()
    best, other = ([*row.locator("a, td").all_inner_texts()] for row in rows)
    least, most = lite.column("SELECT qaicc FROM model_ranks ORDER BY qaicc")
    behind = most - least
    assert behind > 11
    assert best[:2] + best[3:] == ["right", "natural_mortality not given", "0.00", "1.00"]
    assert float(best[2]) == pytest.approx(least, abs=0.005)
    assert other[:2] + other[3:] == ["wrong", "natural_mortality = 0.6", f"{behind:.2f}", "0.00"]
