"""Renew the tutorial's pictures in docs/images, by following it: PYTHONPATH=tests python -m manual.pictures DIR

DIR is where the tutorial is followed. If it has the tutorial's run already, that is used.
"""

import sys
from pathlib import Path

from manual.pages import follow
from PIL import Image, ImageChops, ImageOps
from post.programs import VIRTUAL_DISPLAY, paraview

from llg_dolfinx.post.animation import palette_of
from support import ROOT


def trimmed(path):
    image = Image.open(path).convert("RGB")
    return image.crop(ImageChops.difference(image, Image.new("RGB", image.size, "white")).getbbox())


def side_by_side(name, paths, height, gap=40):
    images = [
        image.resize((image.width * height // image.height, height), Image.LANCZOS) for image in map(trimmed, paths)
    ]
    sheet, left = Image.new("RGB", (sum(image.width + gap for image in images) - gap, height), "white"), 0
    for image in images:
        sheet.paste(image, (left, 0))
        left += image.width + gap
    sheet = ImageOps.expand(sheet, 12, "white")
    sheet = sheet.quantize(palette=palette_of(sheet))  # a third of the size
    sheet.save(ROOT / f"docs/images/tutorial_{name}.png", optimize=True)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    run = folder / "runs/dot"
    if not run.exists():
        folder.mkdir(parents=True, exist_ok=True)
        list(follow("docs/tutorial.md", folder))
    paraview(*VIRTUAL_DISPLAY, "pvpython", run / "open_in_paraview.py", folder / "paraview.png")
    side_by_side("fields", [run / "m.png", run / "u.png"], 430)
    side_by_side("curves", [run / "mean_m.png", run / "spectrum.png"], 450)
    side_by_side("paraview", [folder / "paraview.png"], 560)
