"""Text and tables as LaTeX. The tables need the packages booktabs and graphicx."""

import re
import textwrap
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
# A float cannot cross a page. So many lines leave room for a long caption.
_MOST_LINES = 30
_PAGE_LETTERS, _WIDEST_PROSE = 90, 40


def latex_text(text: object) -> str:
    """Return the text with no character that LaTeX would act on."""
    plain = _SPECIAL.sub(lambda found: _WORDS.get(found[0], f"\\{found[0]}"), str(text))
    quoted = re.sub(r'"([^"]*)"', r"``\1''", plain)
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", quoted)


def latex_table(table: Table, caption: str, label: str) -> str:
    """Return the table as a float with the label `tab:<label>`, or as several if it is long."""
    head = rf"\caption{{{latex_text(caption)}}}\label{{tab:{label}}}"
    rows = [row for group in table.groups.values() for row in group]
    # Prose is wrapped, in columns of so many letters.
    widths = {
        place: min(max(len(row[place].text) for row in rows) // 3 + 10, _WIDEST_PROSE)
        for place, kind in enumerate(table.kinds)
        if kind == "prose"
    }
    align = ["r" if kind == "number" else "l" for kind in table.kinds]
    for place, width in widths.items():
        align[place] = f"p{{{width * 0.5:g}em}}"
    # A wide table is scaled down, so more of its lines fit.
    letters = [sum(widths.get(at, len(cell.text)) for at, cell in enumerate(row)) for row in rows]
    most_lines = _MOST_LINES * max([_PAGE_LETTERS, *letters]) // _PAGE_LETTERS
    lines = []
    for page in _pages(table, widths, most_lines):
        lines += [
            r"\begin{table}[htbp]\centering\small\setlength{\tabcolsep}{4pt}",
            rf"{head}\par\medskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{''.join(align)}}}\toprule",
            " & ".join(map(_header, table.columns, align)) + r" \\\midrule",
            *page,
            r"\bottomrule\end{tabular}}",
            r"\end{table}",
        ]
        head = rf"Table~\ref{{tab:{label}}}, continued."
    return "\n".join(lines) + "\n"


def _header(name: str, align: str) -> str:
    lines = [latex_text(line) for line in textwrap.wrap(name, 13, break_long_words=False)]
    if len(lines) < 2:
        return "".join(lines)
    stacked = r"\\".join(lines)
    return rf"\shortstack[{'r' if align == 'r' else 'l'}]{{{stacked}}}"


def _pages(table: Table, widths: dict[int, int], most_lines: int) -> Iterator[list[str]]:
    """Yield the rows of each float. A group's heading is repeated where the group goes on."""
    page: list[str] = []
    used = 0
    for heading, rows in table.groups.items():
        title = latex_text(heading[:1].upper() + heading[1:])
        for number, row in enumerate(rows):
            height = max([0, *(len(row[at].text) // width for at, width in widths.items())]) + 1
            if page and used + height > most_lines:
                yield page
                page, used = [], 0
            if heading and (number == 0 or not page):
                page.append(rf"\addlinespace\multicolumn{{{len(row)}}}{{l}}{{\emph{{{title}}}}} \\")
                used += 1
            cells = [_cell(cell, place in widths) for place, cell in enumerate(row)]
            page.append(" & ".join(cells) + r" \\")
            used += height
    yield page


def _cell(cell: Cell, is_prose: bool) -> str:
    text = latex_text(cell.text)
    if cell.interval:
        return rf"{text} {{\scriptsize ({latex_text(cell.interval)})}}"
    # \raggedright would change the meaning of the \\ that ends the row.
    return rf"\rightskip=0pt plus 1fil\relax {text}" if is_prose else text
