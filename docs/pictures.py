"""Draws docs/pictures/ from real results of the built-in cases. It needs Chromium.

Name problems as arguments to draw only those. With `opgf` comes report.png, the top of its report.
"""

import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

from chromium import PROGRAM, chromium

from iegs_framework import Case, Study

FOLDER = Path(__file__).parent / "pictures"
DAY = Case.read("pjm5_gas7")
EVENING = DAY.replace(profiles=DAY["profiles"].loc[18:19])
WIND = {"name": "budget", "deviation": 0.2, "per_farm": 4}
ATTACK = {"name": "line_outages", "attack": 2, "defend": 1}
ERRORS = {"name": "linf", "errors": [-0.2, 0, 0.2], "radius": 0.1}
CALLED = DAY.with_values("gas_contracts", called_per_kg=0.28, returned_per_kg=0.2)

# For each problem, the report's figure and the rest of the study.
PICTURES = {
    "opgf": ("gas_supply", {"case": DAY}),
    "unit_commitment": ("dispatch", {"case": DAY}),
    "robust_dispatch": ("contracts", {"case": CALLED, "uncertainty": WIND}),
    "resilience": ("worst_map", {"case": EVENING, "uncertainty": ATTACK, "gas": "steady"}),
    "market": ("contract_prices", {"case": DAY, "uncertainty": ERRORS}),
}


def as_svg(figure, tab):
    figure.frames, figure.layout.sliders = [], []
    if figure.layout.margin.b:  # A map has room there for its slider.
        figure.update_layout(margin_b=4, height=560)
    size = f"format: 'svg', width: 760, height: {figure.layout.height}"
    return unquote(tab.run(f"Plotly.toImage({figure.to_json()}, {{{size}}})").partition(",")[2])


def down_to_the_map(tab):
    return tab.picture(
        0, tab.run("document.querySelector('.map').getBoundingClientRect().bottom") + 20
    )


def main(problems):
    if not PROGRAM:
        sys.exit("the pictures need chromium on the PATH")
    FOLDER.mkdir(exist_ok=True)
    with chromium() as tab, tempfile.TemporaryDirectory() as scratch:
        for problem in problems:
            figure, keys = PICTURES[problem]
            result = Study(keys, problem=problem, limits={"time_s": 60}).run()
            if not result.physics.ok:
                sys.exit(f"{problem} has no verified answer: {result.status}")
            result.report(page := Path(scratch, "report.html"))
            tab.open(page, 1100)
            if problem == "opgf":
                (FOLDER / "report.png").write_bytes(down_to_the_map(tab))
            svg = as_svg(result.figures()[figure], tab)
            (FOLDER / f"{problem}.svg").write_text(svg + "\n", encoding="utf-8")
            print(problem, result.status)


if __name__ == "__main__":
    main(sys.argv[1:] or PICTURES)
