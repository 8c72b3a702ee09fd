"""Text and tables as LaTeX. The tables need the packages booktabs and graphicx."""

import math
import re
from collections.abc import Iterator

from icualarms.report.page.tables import Cell, Table

_WORDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "\n": " ",
}
_SPECIAL = re.compile(r"[\\~^<>|\[\]±≥≤\n&%$#_{}]")
_COLUMNS = {"number": "r", "word": "l", "prose": r"p{0.27\linewidth}"}
# A float cannot cross a page. These leave room for a long caption.
_MOST_LINES, _PROSE_LETTERS = 36, 22


def latex_text(text: object) -> str:
    """Return the text with no character that LaTeX would act on."""
    plain = _SPECIAL.sub(lambda found: _WORDS.get(found[0], f"\\{found[0]}"), str(text))
    quoted = re.sub(r'"([^"]*)"', r"``\1''", plain)
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", quoted)


def latex_table(table: Table, caption: str, label: str) -> str:
    """Return the table as a float with the label `tab:<label>`, or as several if it is long."""
    head = rf"\caption{{{latex_text(caption)}}}\label{{tab:{label}}}"
    align = "".join(_COLUMNS[kind] for kind in table.kinds)
    lines = []
    for rows in _pages(table):
        lines += [
            r"\begin{table}[htbp]\centering\small",
            head,
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{align}}}\toprule",
            _row([Cell(name) for name in table.columns], table.kinds) + r"\midrule",
            *rows,
            r"\bottomrule\end{tabular}}",
            r"\end{table}",
        ]
        head = rf"Table~\ref{{tab:{label}}}, continued.\par\smallskip"
    return "\n".join(lines) + "\n"


def _pages(table: Table) -> Iterator[list[str]]:
    """Yield the rows of each float. A group's heading is repeated where the group goes on."""
    page: list[str] = []
    used = 0
    for heading, rows in table.groups.items():
        title = latex_text(heading[:1].upper() + heading[1:])
        for number, row in enumerate(rows):
            height = _height(row, table.kinds)
            if page and used + height > _MOST_LINES:
                yield page
                page, used = [], 0
            if heading and (number == 0 or not page):
                page.append(rf"\addlinespace\multicolumn{{{len(row)}}}{{l}}{{\emph{{{title}}}}} \\")
                used += 1
            page.append(_row(row, table.kinds))
            used += height
    yield page


def _height(row: list[Cell], kinds: list[str]) -> int:
    prose = [len(cell.text) for cell, kind in zip(row, kinds, strict=True) if kind == "prose"]
    return math.ceil(max([1, *prose]) / _PROSE_LETTERS)


def _row(cells: list[Cell], kinds: list[str]) -> str:
    texts = []
    for cell, kind in zip(cells, kinds, strict=True):
        text = latex_text(f"{cell.text} ({cell.interval})" if cell.interval else cell.text)
        texts.append(rf"\rightskip=0pt plus 1fil\relax {text}" if kind == "prose" else text)
    return " & ".join(texts) + r" \\"
