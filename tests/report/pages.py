"""Reading a report back, and a small simulated stock to make one of."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd

import bayes_stock as bs


class Page(HTMLParser):
    """A page's visible text, its tags, its section titles, and its tables by caption."""

    def __init__(self, file):
        super().__init__()
        self.tags, self.titles, self.tables = set(), [], {}
        self._parts, self._start = [], 0
        self.feed(re.sub(r"(?s)<head>.*</head>", "", file.read_text(encoding="utf-8")))
        self.text = " ".join("".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._start = len(self._parts)
        if tag == "tr":
            self._rows.append([])

    def handle_data(self, data):
        self._parts.append(data)

    def handle_endtag(self, tag):
        text = "".join(self._parts[self._start :])
        if tag == "h2":
            self.titles.append(text)
        elif tag == "caption":
            self._rows = self.tables[text] = []
        elif tag in ("td", "th"):
            self._rows[-1].append(text)

    def table(self, words):
        """The one table with these words in its caption, indexed by its first column."""
        ((header, *rows),) = [rows for caption, rows in self.tables.items() if words in caption]
        return pd.DataFrame(rows, columns=header).set_index(header[0])


def figure_names(file):
    return {figure.stem for figure in (file.parent / "figures").iterdir()}


def small_stock(fleets=("trawl",), indices=("survey", "longline"), **settings):
    years = pd.Index(range(2001, 2021), name="year")
    rng = np.random.default_rng(1)
    data = {"catch": pd.DataFrame({name: np.linspace(40, 90, 20) for name in fleets}, years)}
    if indices:
        series = {name: np.linspace(2, 1, 20) * rng.lognormal(0, 0.1, 20) for name in indices}
        data["index"] = pd.DataFrame(series, years)
    settings = {"sampler": {"chains": 2, "draws": 200}, **settings}
    return bs.Scenario(data=data, **settings)
