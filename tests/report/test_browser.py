"""The page in a real browser."""

import pytest

from fixtures import models
from meshrates.report.page import render
from tests.helpers import peer_package, peer_program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.mark.slow
def test_chromium_shows_it_without_errors_requests_or_sideways_scrolling(tmp_path):
    chromium = peer_program("chromium")
    peer_package("playwright")
    from playwright.sync_api import sync_playwright

    path = tmp_path / "report.html"
    path.write_text(render(models.cell()), encoding="utf-8")
    messages, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", messages.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.pdf().startswith(b"%PDF")
    assert messages == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
