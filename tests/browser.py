"""Open local pages in Chromium, with no window."""

import html
import json
import os
import re
import shutil
import subprocess

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def chromium(page, *options):
    """What Chromium prints for the page in this file."""
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), profile, *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def in_browser(markup, folder):
    """The JSON that this markup leaves as the text of its body."""
    page = folder / "frame.html"
    page.write_text(f'<meta charset="utf-8">{markup}', "utf-8")
    dom = chromium(page, "--dump-dom")
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))
