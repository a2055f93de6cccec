"""The size of a replay page, and the time until Chromium has drawn it.

python benchmarks/page.py [SCENARIO...]
"""

import shutil
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import uav_env

if __name__ == "__main__":
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for name in sys.argv[1:] or ["paper-slaw", "town", "radio", "flood"]:
            path, times_s = Path(folder, f"{name}.html"), []
            uav_env.ReplayPage.of(uav_env.parallel_env(name), uav_env.policies.make("binary")).save(path)
            for _ in range(5):
                tab, began = browser.new_page(), time.perf_counter()
                tab.goto(path.as_uri())
                tab.wait_for_selector("body[aria-busy=false]")
                times_s.append(time.perf_counter() - began)
                tab.close()
            print(f"{name}: {path.stat().st_size / 1e6:.1f} MB, drawn in {median(times_s):.1f} s")
