"""The summary table for people: as Markdown, and as a page for the report."""

import html
import re

import pandas as pd

from binarygfh.paper.summary.statement import DISAGREES, VERDICTS

_TITLE = "The paper beside our results"
_HEADINGS = {
    "source": "Where",
    "paper": "The paper, in our words",
    "ours": "This run",
    "verdict": "Verdict",
    "cause": "Cause",
    "criterion": "Criterion",
    "note": "Note",
}
# An underscore inside a word and a "<" before a space are not markup.
_MARKUP = re.compile(r"[\\`*\[\]|&~$]|<(?! )|(?<![^\W_])_|_(?![^\W_])")
_CSS = (
    "body{font:14px/1.4 sans-serif;margin:1.5em}table{border-collapse:collapse}"
    "td,th{border-top:1px solid #ccc;padding:.4em .6em;text-align:left;vertical-align:top}"
    ".disagrees{background:#fbe3d0}.partly{background:#fdf8dc}.not-tested{color:#666}"
)


def _introduction(table: pd.DataFrame, run: list[str]) -> list[str]:
    counts = ", ".join(f"{verdict} {(table.verdict == verdict).sum()}" for verdict in VERDICTS)
    return [
        *run,
        "We compare with the paper's text, equations and table. Its plotted values are not "
        "available to us, so no row claims to match one. The criteria are ours.",
        f"Verdicts on {len(table)} statements: {counts}.",
    ]


def _disagreements(table: pd.DataFrame) -> list[str]:
    rows = table[table.verdict == DISAGREES]
    found = [
        f"{row.source}: {row.paper} We find otherwise. {row.ours} Cause: {row.cause}"
        for row in rows.itertuples()
    ]
    return found or ["On no statement that this run tests."]


def _escape(text: str) -> str:
    return _MARKUP.sub(lambda match: "\\" + match[0], " ".join(text.split()))


def as_markdown(table: pd.DataFrame, run: list[str], cost: list[str]) -> str:
    """Paragraphs on the `run` and its threshold's `cost`, the disagreements, and every row."""
    rows = [list(_HEADINGS.values()), ["---"] * len(_HEADINGS)]
    rows += [[_escape(cell) for cell in row] for row in table[list(_HEADINGS)].to_numpy()]
    blocks = [
        f"# {_TITLE}",
        *map(_escape, _introduction(table, run)),
        "## What the threshold costs",
        *map(_escape, cost),
        "## Where we disagree",
        "\n".join(f"- {_escape(line)}" for line in _disagreements(table)),
        "## Every statement",
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
    ]
    return "\n\n".join(blocks) + "\n"


def _tags(tag: str, texts: list[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def as_html(table: pd.DataFrame, run: list[str], cost: list[str]) -> str:
    """The same as one self-contained page."""
    rows = "\n".join(
        f'<tr class="{row.verdict.replace(" ", "-")}">{_tags("td", list(row))}</tr>'
        for row in table[list(_HEADINGS)].itertuples(index=False)
    )
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{_TITLE}</title>\n'
        f"<style>{_CSS}</style>\n<h1>{_TITLE}</h1>\n{_tags('p', _introduction(table, run))}\n"
        f"<h2>What the threshold costs</h2>\n{_tags('p', cost)}\n"
        f"<h2>Where we disagree</h2>\n<ul>{_tags('li', _disagreements(table))}</ul>\n"
        f"<h2>Every statement</h2>\n<table><tr>{_tags('th', list(_HEADINGS.values()))}</tr>\n"
        f"{rows}\n</table></html>\n"
    )
