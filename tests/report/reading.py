"""Reading a report, and what must hold for every study's."""

import base64
import io
import json
import re
from html import unescape

import numpy as np
from matplotlib.image import imread

REPR = re.compile(r"\b(None|True|False|nan|inf)\b|\bnp\.|array\(| at 0x|[\[{(]'|\b[A-Z]\w+\(\w+=")


class Report:
    """A report as its reader sees it."""

    def __init__(self, folder):
        self.path = folder / "report.html"
        self.html = self.path.read_text(encoding="utf-8")
        body = self.html.partition("<body>")[2]
        self.text, self.first_screen = words(body), words(body.partition("<nav>")[0])
        self.warnings = [words(found) for found in re.findall("<b>Warning:</b>(.*?)</p>", body, re.DOTALL)]
        self.titles = [unescape(title) for title in re.findall("<h2>(.*?)</h2>", body)]
        self.shares = {
            unescape(name): int(share) / 100
            for name, share in re.findall(r'<td>([^<]*)</td><td[^>]*>(\d+)%</td><td class="bar">', body)
        }

    def pictures(self):
        found = re.findall('src="data:image/png;base64,([^"]*)" alt="([^"]*)"', self.html)
        return [(caption, imread(io.BytesIO(base64.b64decode(data)))) for data, caption in found]


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def check_report(folder):
    report, document = Report(folder), json.loads((folder / "results.json").read_text(encoding="utf-8"))
    assert "How far to trust it." in report.first_screen
    assert "The variables that matter" in report.first_screen
    if verdict := document.get("verdict"):
        assert f"{verdict['outcome']}. {verdict['reason']}" in report.first_screen
    links = re.findall(r'<li><a href="#(.*?)">(.*?)</a>', report.html)
    assert [title for _, title in links] == report.titles[2:]
    assert all(f'<section id="{place}">\n<h2>{title}</h2>' in report.html for place, title in links)

    assert not REPR.findall(report.text)
    given = {text for result in document["results"] for text in result["warnings"]}
    assert bool(given) == bool(report.warnings) == ("before you rely on this" in report.first_screen)
    for text in given:
        # Warnings that differ only in their figures are one.
        opening = re.sub(r"^\w+: ", "", text).split(". ")[0][:50]
        pattern = r"[-+.,\de]+".join(map(re.escape, re.split(r"\d[-+.,\de]*", opening)))
        assert len(re.findall(pattern, report.text)) == 1, text

    assert report.pictures()
    for caption, image in report.pictures():
        # Axes, grids and lettering are grey, and data is not.
        assert (np.ptp(image[..., :3], axis=-1) > 0.2).sum() > 200, caption
    return report
