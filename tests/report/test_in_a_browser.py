"""A page's filter, sorting and layout, in Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from seqbh_cli.report.html.analysis.page import analysis_page
from seqbh_cli.report.html.document import Invocation
from tests.support.drawing import analysed

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# The page stands whole in a frame as narrow as a phone, so that its own policy applies to it.
DRIVER = """
<iframe width="360" srcdoc="PAGE"></iframe><pre></pre>
<script>
addEventListener("load", () => {
  const page = frames[0].document, seen = {};
  const all = (selector) => [...page.querySelectorAll(selector)];
  const names = () => all(".streams bdi").filter((x) => x.offsetWidth).map((x) => x.textContent);
  const choose = (selector, value) => {
    all(selector)[0].value = value;
    all(selector)[0].dispatchEvent(new Event("input", { bubbles: true }));
    return names();
  };
  const sort = (title) => (all("button").find((x) => x.textContent === title).click(), names());
  seen.wide = all("html, .scrolls").filter((x) => x.scrollWidth > x.clientWidth).length;
  seen.first = names();
  seen.words = choose("input", "SITE 1");
  seen.count = all("output")[0].value;
  seen.both = choose("select", "HIGHER");
  seen.markup = (choose("select", ""), choose("input", "<i>"));
  choose("input", "");
  seen.sorted = ["Stream", "Estimate (interval)", "Estimate (interval)", "Rank"].map(sort);
  document.querySelector("pre").textContent = JSON.stringify(seen);
});
</script>
"""


@pytest.mark.skipif(CHROMIUM is None, reason="no chromium is on PATH")
def test_the_table_is_filtered_and_sorted_and_fits_a_phone(tmp_path):
    names = ["<i>" + "x" * 90, *(f"site {number}" for number in range(14)), "zero"]
    values = [0.4, *np.linspace(-1, 1, 13), 20, np.nan]
    page = analysis_page(analysed([values], names), {}, Invocation("seqbh")).decode()
    driver = tmp_path / "driver.html"
    driver.write_text('<meta charset="utf-8">' + DRIVER.replace("PAGE", html.escape(page)), "utf-8")
    flags = OFFLINE.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", driver.as_uri()]
    dom = subprocess.run([CHROMIUM, *flags], capture_output=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom.decode())[1]))
    rising = [names[at] for at in np.argsort(values[:-1], kind="stable")]
    assert seen["wide"] == 0
    assert seen["first"] == [*reversed(rising), "zero"]
    assert seen["words"] == [f"site {number}" for number in (13, 12, 11, 10, 1)]
    assert (seen["count"], seen["both"], seen["markup"]) == ("5 of 16 rows", ["site 13"], names[:1])
    assert seen["sorted"] == [names, [*rising, "zero"], seen["first"], seen["first"]]
