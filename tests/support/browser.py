"""Opens a report in Chromium."""
import os
import shutil
import subprocess

import pytest


def drawn_page(path):
    """The page once its scripts have run. Skips the test where there is no browser."""
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("chromium is not installed")
    shown = subprocess.run(
        [browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         f"--user-data-dir={path.parent}/profile", *["--no-sandbox"] * (os.geteuid() == 0),
         "--dump-dom", path.as_uri()],
        capture_output=True, text=True, timeout=120)
    if shown.returncode and "--no-sandbox" in shown.stderr:
        pytest.skip("chromium cannot make its sandbox here, as in many containers")
    assert shown.returncode == 0, shown.stderr
    return shown.stdout
