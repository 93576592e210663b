"""Write figures as the frames of a GIF."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from llg_dolfinx.post.figures import cannot_write


def palette_of(image: Image.Image) -> Image.Image:
    """256 colours to dither with: the commonest exactly, so that flat areas stay flat, and a spread of the others."""
    colours, counts = np.unique(np.asarray(image) @ [1 << 16, 1 << 8, 1], return_counts=True)
    commonest = colours[np.argsort(-counts)[:8], None] >> [16, 8, 0] & 255
    spread = np.reshape(image.quantize(248, Image.Quantize.MAXCOVERAGE).getpalette() or [], (-1, 3))
    wanted = np.vstack([commonest, spread])
    # Pillow looks colours up coarsely, and would take a near white for the background's.
    repeated = np.tril(np.abs(wanted[:, None] - commonest).max(axis=2) <= 8, -1).any(axis=1)
    palette = Image.new("P", (1, 1))
    palette.putpalette(wanted[~repeated].astype(np.uint8).tobytes())
    return palette


def write_animation(figures: Iterable[Figure], path: Path, milliseconds: int = 100) -> Path:
    """Each figure is shown for so many `milliseconds`. All must have the same axes."""
    images: list[Image.Image] = []
    layout = None
    for figure in figures:
        figure.set_dpi(100)
        if layout is not None:  # keep the first frame's layout, or the axes would tremble
            figure.set_layout_engine("none")
            for axes, position in zip(figure.axes, layout, strict=True):
                axes.set_position(position)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        layout = [axes.get_position(original=True) for axes in figure.axes]
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # One palette for all frames, or the colours would flicker. The legend puts all of them in the first frame.
        images.append(image.quantize(palette=images[0] if images else palette_of(image)))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        images[0].save(path, save_all=True, append_images=images[1:], duration=milliseconds, loop=0)
    except OSError as error:
        raise cannot_write(path, error) from None
    return path
