"""Every kind of page in a real browser, with long labels and large numbers."""

import os
import re
import shutil

import pytest

from tests.present.report.pages import KINDS, VILLAGES, villages

pytestmark = pytest.mark.slow
LONG = "Landesbank-Hypothekenverwaltungsgesellschaft_Niederlassung_{}"
A4_PRINTABLE = 700
FAULTS = r"""
() => {
  const faults = [], boxes = [], width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page is too wide");
  for (const frame of document.querySelectorAll(".table"))
    if (frame.checkVisibility() && frame.scrollWidth > frame.clientWidth + 1)
      faults.push("cut off: " + frame.textContent.slice(0, 40));
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = new Range();
  while (walker.nextNode()) {
    const node = walker.currentNode, parent = node.parentElement, frame = parent.closest(".table");
    if (!node.data.trim() || !parent.checkVisibility()) continue;
    const holder = parent.closest("td, th, .tiles > div, .sheet, body").getBoundingClientRect();
    const seen = (frame ?? document.body).getBoundingClientRect();
    range.selectNodeContents(node);
    for (const box of range.getClientRects()) {
      if (box.right > holder.right + 1) faults.push("overflows: " + node.data);
      if (box.bottom <= seen.bottom && box.right <= seen.right + 1) boxes.push([box, node]);
    }
    for (const number of node.data.matchAll(/(?<!\S)\d[\d,.]*\d(?!\S)/g)) {
      range.setStart(node, number.index);
      range.setEnd(node, number.index + number[0].length);
      if (range.getClientRects().length > 1) faults.push("broken: " + number[0]);
    }
  }
  const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
  boxes.forEach(([a, one], place) => boxes.slice(0, place).forEach(([b, other]) => {
    if (one !== other && shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 4)
      faults.push(`overlap: ${one.data} and ${other.data}`);
  }));
  return faults;
}
"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, kind, folder, **reading):
    words = {"words": "cooperative savings banks,need a rescue,first failures", "title": LONG + " report"}
    values = {} if kind == "fit" else {"values": "assets", "unit": "thousand Swiss francs"}
    network = villages(LONG, LONG, 1_234_567.89, **words, **values, **reading)
    KINDS[kind](network).save(folder / "page.html")
    page = browser.new_page()
    page.goto((folder / "page.html").as_uri())
    return page


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_overflows_or_overlaps(browser, kind, tmp_path):
    page = opened(browser, kind, tmp_path, show="name,caste,village")
    for media, width in ("screen", 1280), ("screen", 360), ("print", A4_PRINTABLE):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(FAULTS) == [], (media, width)


def test_the_check_sees_each_kind_of_fault(browser):
    page = browser.new_page(viewport={"width": 200, "height": 200})
    page.set_content(
        '<p style="white-space: nowrap">A line that is far too long for so small a window</p>'
        '<p style="width: 2em; overflow-wrap: anywhere">1,234,567</p><p style="margin-top: -2em">On top</p>'
    )
    kinds = {own.split(":")[0] for own in page.evaluate(FAULTS)}
    assert kinds == {"the page is too wide", "overflows", "broken", "overlap"}


def test_each_village_prints_on_one_sheet_of_its_own(browser, tmp_path):
    def sheets():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))

    page = opened(browser, "field", tmp_path)
    page.emulate_media(media="print")
    roles = page.locator(".sheet").first.locator("td:first-child").all_inner_texts()
    assert roles == ["First failure", "First failure", "Reserve 1", "Reserve 2"]
    assert page.locator(".sheet").first.inner_text().count("☐") == 8
    in_all = sheets()
    page.evaluate("document.querySelector('.sheets').remove()")
    assert in_all - sheets() == VILLAGES
