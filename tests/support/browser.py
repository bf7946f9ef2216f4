"""Opens pages in Chromium. Each call skips the test where there is no browser."""
import http.server
import os
import queue
import shutil
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from support.programs import wait_until


def command(profile):
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("chromium is not installed")
    return [browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]


def check_exit(status, log):
    if status and "--no-sandbox" in log:
        pytest.skip("chromium cannot make its sandbox here, as in many containers")
    assert not status, log


def drawn_page(path):
    """The page once its scripts have run."""
    shown = subprocess.run([*command(path.parent / "profile"), "--dump-dom", path.as_uri()],
                           capture_output=True, text=True, timeout=120)
    check_exit(shown.returncode, shown.stderr)
    return shown.stdout


class Site:
    """Serves, on loopback, a page that runs one script. The script posts its outcome back."""

    def __init__(self, script, folder):
        self.folder, self.outcomes = folder, queue.Queue()
        outcomes = self.outcomes

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                is_script = self.path == "/script"
                self.send_response(200)
                self.send_header("Content-Type", "text/javascript" if is_script else "text/html")
                self.end_headers()
                self.wfile.write(script if is_script else
                                 b'<link rel=icon href="data:,"><script type=module src=/script>'
                                 b"</script>")

            def do_POST(self):
                outcomes.put(self.rfile.read(int(self.headers["Content-Length"])))

        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.origin = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def visit(self, query):
        """Returns the outcome."""
        home = Path(tempfile.mkdtemp(dir=self.folder))
        with (home / "log").open("w") as log:
            browser = subprocess.Popen(
                [*command(home / "profile"), "--no-proxy-server",
                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 f"{self.origin}/?{query}"],
                stdout=log, stderr=log, env={**os.environ, "TMPDIR": str(home)},
                start_new_session=True)
        try:
            wait_until(lambda: not self.outcomes.empty() or browser.poll() is not None,
                       "the page", times=4)
            check_exit(browser.poll(), (home / "log").read_text())
            return self.outcomes.get_nowait()
        finally:
            if browser.poll() is None:
                os.killpg(browser.pid, signal.SIGKILL)
            browser.wait()
