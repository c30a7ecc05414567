"""The built book, served from this machine to a headless Chromium."""

import os
import shutil
import threading
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.book.layout import CHAPTERS, DESKTOP, SCREEN, SITE

# Chromium draws its own toolbar for each page, unseen, at about the cost of the page.
# Our list replaces Playwright's, so it also names what would call other hosts.
UNWANTED = [
    "InitialWebUI",
    "PreloadTopChromeWebUI",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
    "AimEnabled",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
]


class QuietHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        # The browser asks for this by itself. No page names it.
        if self.path == "/favicon.ico":
            self.send_response(HTTPStatus.NO_CONTENT)
            self.end_headers()
        else:
            super().do_GET()

    def log_message(self, *_):
        pass


def unavailable(config, reason):
    stop = pytest.fail if config.getoption("--require-browser") else pytest.skip
    stop(f"browser tests did not run: {reason}")


@pytest.fixture(scope="session")
def chromium(pytestconfig):
    names = [os.environ.get("CHROMIUM") or "chromium", "chromium-browser"]
    found = next(filter(None, map(shutil.which, names)), None)
    return found or unavailable(pytestconfig, "no chromium on PATH, or in CHROMIUM")


@pytest.fixture(scope="session")
def site(pytestconfig, chromium):
    index = SITE / "searchindex.js"
    if not index.exists():
        unavailable(pytestconfig, "the book is not built; run make book")
    if index.stat().st_mtime < max(p.stat().st_mtime for p in CHAPTERS.glob("[!.]*.*")):
        unavailable(pytestconfig, "a chapter is newer than the built book; run make book")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # Software WebGL, for the three-dimensional figure on a machine with no screen.
        flags = ["--enable-unsafe-swiftshader", "--disable-quic"]
        flags.append(f"--disable-features={','.join(UNWANTED)}")
        # No request leaves this machine, whatever a page asks for.
        flags.append("--no-proxy-server")
        flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        launched = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def used_tab(browser):
    """A tab that has compiled the theme's scripts loads a page in half the time."""
    return browser.new_page()


@pytest.fixture
def visit(site, used_tab):
    """Open a page. The test fails on any script error, missing file or outside request."""
    problems = []

    def on_request(request):
        if not request.url.startswith((site, "blob:", "data:")):
            problems.append(f"outside request: {request.url}")

    def on_error(error):
        problems.append(f"script error: {error}")

    def on_message(message):
        if message.type == "error":
            problems.append(message.text)

    def open_page(path, width=DESKTOP):
        used_tab.set_viewport_size({"width": width, "height": SCREEN})
        used_tab.goto(site + path, timeout=120_000)
        used_tab.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return used_tab

    listeners = {"request": on_request, "pageerror": on_error, "console": on_message}
    for event, listener in listeners.items():
        used_tab.on(event, listener)
    yield open_page
    used_tab.evaluate("localStorage.clear(); sessionStorage.clear(); window.name = ''")
    used_tab.emulate_media(media="null")
    for event, listener in listeners.items():
        used_tab.remove_listener(event, listener)
    assert not problems
