"""The system's Chromium, driven by Playwright."""

import contextlib
from dataclasses import dataclass, field

from playwright.sync_api import Page, sync_playwright

from tests.peers.processes import need


@dataclass
class Tab:
    page: Page
    requests: list = field(default_factory=list)
    complaints: list = field(default_factory=list)  # console messages and dialogs


@contextlib.contextmanager
def chromium():
    """Yields a function that opens a tab."""
    program = need("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])

        def open_tab(url, **options):
            tab = Tab(browser.new_page(**options))
            tab.page.on("request", lambda request: tab.requests.append(request.url))
            tab.page.on("console", lambda message: tab.complaints.append(message.text))
            tab.page.on("dialog", lambda dialog: (tab.complaints.append(dialog.message), dialog.dismiss()))
            tab.page.goto(url)
            return tab

        with contextlib.closing(browser):
            yield open_tab
