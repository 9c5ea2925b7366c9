"""The report in a real browser, with the network off."""

import io
import shutil

import numpy as np
import pytest
from support import needs
from support.command import call, scans
from support.drive_bags import write_drive
from support.yard import day

from pmc_registration.cli.scene import SOURCE_COLOR, TARGET_COLOR
from pmc_registration.io import write_cloud

HOSTILE_NAME = "<img src=x onerror=window.broken=1> $x <!--<script> \"&amp;'.npy"
PATIENCE = 180_000  # ms: WebGL in software on a busy machine
INLIER_COLOR = (0.04, 0.54, 0.24)


@pytest.fixture(scope="module")
def browser():
    programs = filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser")))
    program = next(programs, None) or needs.lacking("needs Chromium or Chrome")
    flags = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with needs.module("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags, timeout=PATIENCE)


def opened(browser, report):
    page = browser.new_page(viewport={"width": 1100, "height": 560}, offline=True)
    page.set_default_timeout(PATIENCE)
    faults = []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.goto(report.as_uri())
    page.wait_for_selector("body[data-drawn]")
    return page, faults


def camera(page, view):
    return page.evaluate(f"Object.values(document.getElementById('{view}').layout.scene.camera.eye)")


def test_shows_three_views_that_turn_and_zoom_and_keeps_names_as_text(browser, tmp_path, capfd):
    source, target, report = tmp_path / HOSTILE_NAME, tmp_path / "target.npy", tmp_path / "report.html"
    write_cloud(source, scans()[0][::5])
    write_cloud(target, scans()[1][::5] + np.array([6e5, 5e6, 0]))  # far beyond what float32 can draw
    assert call(capfd, "register", source, target, "--report", report, "--time-budget", 0).returncode == 0
    page, faults = opened(browser, report)
    assert page.inner_text("h1") == "Accepted" and page.text_content("#source") == str(source)
    assert page.evaluate("window.broken") is None and page.locator("img").count() == 0
    assert "matches" in page.inner_text("#counts") and "total" in page.inner_text("#times")

    picture = needs.module("matplotlib.image").imread(io.BytesIO(page.screenshot()))[..., :3]
    for view, has_lines in (("matches", True), ("clique", True), ("alignment", False)):
        x, y, width, height = (
            int(page.locator(f"#{view}").bounding_box()[key]) for key in ("x", "y", "width", "height")
        )
        pixels = picture[y : y + height, x : x + width]
        seen = [
            (np.abs(pixels - color).max(axis=2) < 0.2).sum() > 50
            for color in (SOURCE_COLOR, TARGET_COLOR, INLIER_COLOR)
        ]
        assert seen == [True, True, has_lines], view

    before, box = camera(page, "clique"), page.locator("#matches").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 150)
    page.mouse.up()
    page.wait_for_function(
        f"Math.abs(document.getElementById('clique').layout.scene.camera.eye.x - {before[0]}) > 0.1"
    )
    distance = np.linalg.norm(camera(page, "matches"))
    for _ in range(2):
        page.mouse.wheel(0, -300)
    eye = "document.getElementById('matches').layout.scene.camera.eye"
    page.wait_for_function(f"Math.hypot(...Object.values({eye})) < {0.99 * distance}")
    assert faults == []
    page.close()


def test_a_refusal_with_nothing_to_draw_still_says_why(browser, tmp_path, capfd):
    write_cloud(tmp_path / "zeros.npy", np.zeros((2, 3)))
    call(
        capfd,
        "register",
        tmp_path / "zeros.npy",
        tmp_path / "zeros.npy",
        "--report",
        tmp_path / "report.html",
    )
    page, faults = opened(browser, tmp_path / "report.html")
    assert page.inner_text("h1") == "Refused (too_few_points)" and "too few" in page.inner_text("#sentence")
    assert not page.is_visible("#command") and faults == []
    page.close()


def test_the_reports_of_a_run_show_their_pictures_and_keep_names_as_text(browser, tmp_path, capfd):
    write_drive(tmp_path / "bag", 50, drive=day())
    bag = (tmp_path / "bag").rename(tmp_path / HOSTILE_NAME.removesuffix(".npy"))
    assert call(capfd, "loops", bag, "-o", tmp_path / "site").returncode == 0
    assert call(capfd, "localize", bag, "--map", tmp_path / "site/map.yaml", "-o", tmp_path).returncode == 0
    for report, fact, pictures in (
        (tmp_path / "site", "gap to the earlier pass", 3),
        (tmp_path, "first fix", 2),
    ):
        page = browser.new_page(offline=True)
        page.goto((report / "report.html").as_uri())
        assert page.inner_text("bdi") == str(bag) and fact in page.inner_text("#facts")
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == pictures and min(widths) > 300
