"""Reading a page, and altering a result to see what its page then says."""

import copy
import html
import re
from dataclasses import replace

import hefly_orekit as hf
from hefly_orekit.report.style import new_figure


def axes(*grid):
    return new_figure(9, 4).subplots(*grid)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def page_of(result, folder, draws=None):
    """Without its scripts and pictures."""
    page = hf.write_report(result, folder, draws).read_text(encoding="utf-8")
    return html.unescape(re.sub(r'src="[^"]*"', "", page.partition("<script")[0]))


def rows_of(page, mark):
    """The cells of the first table with this id or class, below its head."""
    body = re.search(rf'(?s)<table \w+="{mark}">.*?</thead>(.*?)</table>', page)[1]
    return [
        [re.sub("<[^>]*>", "", cell).strip() for cell in re.split("<t[dh][^>]*>", row)[1:]]
        for row in body.split("<tr>")[1:]
    ]


def altered(result, keys=None, deputy=None, **figures):
    """With other scenario keys, other figures for its first deputy, or others in its summary."""
    summary = copy.deepcopy(result.summary) | figures
    summary["deputies"][0] |= deputy or {}
    return replace(result, summary=summary, scenario=result.scenario.with_changes(keys or {}))
