import base64
import io
from html.parser import HTMLParser

import pytest
from matplotlib.image import imread
from surveys import PAPER

from pnsurvey import open_survey
from pnsurvey.report import render_report


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("name", "captions"),
    [
        ("grid", {"Map of verdict", "Map of megno", "Map of sali"}),
        ("methods", {"Convergence", "Efficiency", "Dependence on λ", "History of global_error"}),
        ("single", {"History of megno", "Orbit"}),
        ("bare", {"relative_energy_error against c"}),
        ("population", {"Map of verdict"}),
    ],
)
def test_the_report_stands_alone_and_suits_the_survey(request, name, captions):
    survey = open_survey(request.getfixturevalue(name))
    page = Page(render_report(survey, name))
    images = [attrs for tag, attrs in page.elements if tag == "img"]
    assert captions <= {image["alt"] for image in images}
    assert "Not drawn" not in page.text
    for image in images:
        assert imread(io.BytesIO(base64.b64decode(image["src"].split(",")[1]))).std() > 0
    links = [attrs[key] for _, attrs in page.elements for key in ("src", "href") if key in attrs]
    assert all(link.startswith("data:") for link in links)
    for key in ("survey", "program_version", "instruction_set"):
        assert survey.attrs[key] in page.text


def test_the_users_text_stays_text(write_survey, run_file):
    markup = "</pre><b>r < 2 & {{ 1 + 1 }}</b>"
    path = write_survey(PAPER)
    path.write_text(f"# {markup} θ\n{path.read_text()}", encoding="utf-8")
    page = Page(render_report(open_survey(run_file(path)), "<i>name</i>"))
    assert f"{markup} θ" in page.text
    assert "<i>name</i>" in page.text
    assert not {"b", "i"} & {tag for tag, _ in page.elements}
