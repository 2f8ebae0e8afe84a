"""The report in a real browser."""

import os
import re
import shutil
import subprocess

import pytest

import rsm

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
A4, MARGIN = (595, 842), 42  # points


def address_space_is_limited():
    resource = pytest.importorskip("resource")
    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY


def printed(report, folder):
    """Each page's size, and its words with their right and lower edges."""
    if not (CHROMIUM and shutil.which("pdftotext")) or address_space_is_limited():
        pytest.skip("needs pdftotext, and Chromium with no limit on its address space")
    flags = ["--headless", "--no-first-run", "--no-pdf-header-footer", *(f"--disable-{x}" for x in QUIET)]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    pdf = folder / "report.pdf"
    places = [f"--user-data-dir={folder / 'profile'}", f"--print-to-pdf={pdf}", report.as_uri()]
    subprocess.run([CHROMIUM, *flags, *places], check=True, capture_output=True, timeout=120)
    text = subprocess.run(["pdftotext", "-bbox", pdf, "-"], check=True, capture_output=True).stdout.decode()
    return [
        ((float(width), float(height)), re.findall(r'xMax="([\d.]+)" yMax="([\d.]+)">(.*?)</word>', body))
        for width, height, body in re.findall(r'<page width="(.*?)" height="(.*?)">(.*?)</page>', text, re.S)
    ]


def test_wide_tables_and_long_names_fit_on_a4(tmp_path):
    names = [f"flange_thickness_of_column_{i}" for i in range(8)]
    (tmp_path / "study.toml").write_text(
        f"title = 'Columns'\ntarget_beta = 3\nmethods = ['form', 'estimate']\n"
        f"limit_state = '{'+'.join(names)} - 6'\n[variables]\n"
        + "".join(f"{name} = {{ distribution = 'normal', mean = 1, std = 0.2 }}\n" for name in names)
    )
    rsm.compare(tmp_path, sweep=[0.04 + i / 200 for i in range(14)], families=["normal"], out=tmp_path)
    pages = printed(tmp_path / "report.html", tmp_path)
    assert all(size == pytest.approx(A4, abs=1) for size, _ in pages)
    words = [word for _, page in pages for word in page]
    assert max(float(right) for right, _, _ in words) < A4[0] - MARGIN + 1
    assert {"0.105", "Checked"} <= {text for _, _, text in words}
    assert {"Answer", "met.", "Conclusion.", "matter", "Contents"} <= {text for _, _, text in pages[0][1]}
    # Chromium shrinks a page that overflows, so lines would lie closer than the style sheet asks.
    lines = {text: float(bottom) for _, bottom, text in pages[0][1]}
    assert lines["3."] - lines["1."] == pytest.approx(2 * 9 * 1.45, abs=0.8)
