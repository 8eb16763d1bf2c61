"""Draws docs/pictures/ from real results of the built-in cases. It needs Chromium.

Name problems as arguments to draw only those.
"""

import html
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

from plotly.offline import get_plotlyjs

from iegs_framework import Case, Study

FOLDER = Path(__file__).parent / "pictures"
DAY = Case.read("pjm5_gas7")
EVENING = DAY.replace(profiles=DAY["profiles"].loc[18:19])
WIND = {"name": "budget", "deviation": 0.2, "per_farm": 4}
ATTACK = {"name": "line_outages", "attack": 2, "defend": 1}
ERRORS = {"name": "linf", "errors": [-0.2, 0, 0.2], "radius": 0.1}

# For each problem, the report's figure and the rest of the study.
PICTURES = {
    "opgf": ("gas_supply", {"case": DAY}),
    "unit_commitment": ("dispatch", {"case": DAY}),
    "robust_dispatch": ("contracts", {"case": DAY, "uncertainty": WIND}),
    "resilience": ("worst_map", {"case": EVENING, "uncertainty": ATTACK, "gas": "steady"}),
    "market": ("contract_prices", {"case": DAY, "uncertainty": ERRORS}),
}


def as_svg(figure, chromium):
    figure.frames, figure.layout.sliders = [], []
    size = f"format: 'svg', width: 760, height: {min(figure.layout.height, 420)}"
    script = f"Plotly.toImage({figure.to_json()}, {{{size}}}).then(url => svg.textContent = url)"
    with tempfile.TemporaryDirectory() as scratch:
        page = Path(scratch, "page.html")
        scripts = f"<script>{get_plotlyjs()}</script><script>{script}</script>"
        page.write_text(f"<meta charset='utf-8'><pre id='svg'></pre>{scripts}", encoding="utf-8")
        options = ["--headless", "--no-sandbox", "--disable-background-networking"]
        options += [f"--user-data-dir={scratch}", "--virtual-time-budget=10000", "--dump-dom"]
        command = [chromium, *options, page.as_uri()]
        dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return unquote(html.unescape(re.search(r'id="svg">data:image/svg\+xml,(.*?)</pre>', dom)[1]))


def main(problems):
    chromium = shutil.which("chromium") or sys.exit("the pictures need chromium on the PATH")
    FOLDER.mkdir(exist_ok=True)
    for problem in problems:
        figure, keys = PICTURES[problem]
        result = Study(keys, problem=problem, limits={"time_s": 60}).run()
        if not result.physics.ok:
            sys.exit(f"{problem} has no verified answer: {result.status}")
        svg = as_svg(result.figures()[figure], chromium)
        (FOLDER / f"{problem}.svg").write_text(svg + "\n", encoding="utf-8")
        print(problem, result.status)


if __name__ == "__main__":
    main(sys.argv[1:] or PICTURES)
