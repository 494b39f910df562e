"""A page in a real browser."""

from contextlib import contextmanager

from tests.helpers import peer_package, peer_program

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def in_chromium(html, folder):
    """The open page. It must log nothing, fetch nothing, and fit a desktop and a phone."""
    chromium = peer_program("chromium")
    peer_package("playwright")
    from playwright.sync_api import sync_playwright

    path = folder / "page.html"
    path.write_text(html, encoding="utf-8")
    messages, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=_QUIET).new_page()
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", messages.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert messages == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
