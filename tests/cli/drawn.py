"""Reading back what was drawn."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest


def blocks(name):
    """The lines of a figure's data file, by their comments."""
    found = {}
    for block in Path(f"out/figures/{name}.dat").read_text().strip().split("\n\n\n"):
        lines = block.splitlines()
        title = [line for line in lines if line.startswith("#")][-1]
        found[title[2:]] = [[float(word) for word in line.split()] for line in lines if not line.startswith("#")]
    return found


def curves(name, panel=1):
    """The names of a panel's curves."""
    prefix = f"panel {panel}, curve "
    return [title[len(prefix) + 1 : -1] for title in blocks(name) if title.startswith(prefix)]


def svg_texts(name):
    root = ElementTree.parse(f"out/figures/{name}.svg").getroot()
    return ["".join(part.strip() for part in node.itertext()) for node in root.findall(".//{*}text")]


def svg_text(name):
    return " ".join(svg_texts(name))


def setting(name, variable):
    """A number that the figure's script sets."""
    return float(re.search(rf"\b{re.escape(variable)} = ([-+.e0-9]+)", Path(f"out/figures/{name}.gp").read_text())[1])


def compile_latex(body, folder="."):
    """Returns the log, after checking that nothing sticks out of the page."""
    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is not installed")
    preamble = "\\documentclass{article}\\usepackage{booktabs,pgfplots}\\textwidth=7in\\parindent=0pt"
    Path(folder, "paper.tex").write_text(f"{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=120, check=False)
    assert result.returncode == 0 and "Overfull" not in result.stdout, result.stdout[-2000:]
    return result.stdout
