"""Compiles a document that inputs every .tex file of a results folder, into its latex/main.pdf.

It fails on an error, an undefined reference or citation, and a table that does not fit its page.
"""

import re
import subprocess
import sys
from pathlib import Path

FAULTS = r"^!.*|.*(?:undefined|multiply defined|Float too large|Overfull \\vbox).*"


def document(results):
    manuscript = results / "manuscript"
    macros = re.findall(r"\\newcommand\{\\(\w+)\}", (manuscript / "numbers.tex").read_text())
    tables = [*sorted(manuscript.glob("tables/*.tex")), *sorted(results.glob("paper/*.tex"))]
    lines = [
        r"\documentclass{article}\usepackage{booktabs,graphicx}",
        r"\input{../manuscript/numbers}\begin{document}\sloppy",
        r"\input{../manuscript/methods}",
        r"\bibliographystyle{plain}\bibliography{../manuscript/references}",
        r"\IfFileExists{../manuscript/flow.pdf}{\clearpage\noindent",
        r"\includegraphics[width=\linewidth,height=.9\textheight,keepaspectratio]",
        r"{../manuscript/flow}}{}\clearpage",
        *(rf"\input{{../{table.relative_to(results)}}}" for table in tables),
        r"\clearpage\scriptsize",
        *(rf"{name}: \{name}\par" for name in macros),
        r"\end{document}",
    ]
    return "\n".join(lines)


def main(results):
    folder = results / "latex"
    folder.mkdir(exist_ok=True)
    (folder / "main.tex").write_text(document(results))
    pdflatex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main"]
    for command in (pdflatex, ["bibtex", "main"], pdflatex, pdflatex):
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if run.returncode:
            sys.exit(run.stdout[-2000:])
    if faults := re.findall(FAULTS, run.stdout, re.MULTILINE):
        sys.exit("\n".join(faults))
    print(folder / "main.pdf")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
