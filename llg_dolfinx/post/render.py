"""Write pictures of a snapshot, or animations of a run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from llg_dolfinx.formats.run_folder import RunFolder
from llg_dolfinx.post.fields import TENSORS, RunFields
from llg_dolfinx.post.figures import cannot_write, save
from llg_dolfinx.post.picture import FieldPicture, SlicePlane
from llg_dolfinx.post.scene import VIEWS, OffscreenScene
from llg_dolfinx.runtime.errors import InputError


def render_run(
    directory: Path,
    output: Path,
    *,
    names: Sequence[str] = (),
    index: int = -1,
    cuts: Sequence[SlicePlane] = (),
    view: str | None = None,
    frames: int | None = None,
) -> Iterator[Path]:
    """Write FIELD.png, or with `frames` FIELD.gif, and yield each path. Slices go to FIELD_slices.png or .gif."""
    if view not in (None, *VIEWS):
        raise InputError(f"There is no view {view!r}. Choose from {', '.join(VIEWS)}.")
    folder = RunFolder(directory)
    fields, count = RunFields(folder), len(folder.snapshots)
    usual = _usual_fields(fields, index)
    for name in names:
        if name in ("u", "strain") and not fields.has_matter(name):
            raise InputError(
                f"The run in {directory} solved no elastic problem, so it has no {name} to draw. Choose from "
                f"{', '.join(filter(fields.has_matter, fields.names(index)))}."
            )
    jobs = [(name, cuts) for name in names or (usual[:1] if frames else usual)]
    sides = np.ptp(folder.magnet().bounds, axis=0) if "m" in usual else np.zeros(3)
    if not (names or cuts or frames) and sides.min() > 0.15 * np.median(sides):  # a bulky magnet hides its inside
        jobs.insert(1, ("m", [SlicePlane(axis, None) for axis in (2, 1, 0)]))
    indices = (
        np.unique(np.linspace(count - 1, 0, min(frames, count)).round()).astype(int).tolist() if frames else [index]
    )
    pictures = {
        name + "_slices" * bool(planes): FieldPicture(fields, name, indices, view, planes) for name, planes in jobs
    }
    scene = OffscreenScene()
    try:
        for stem, picture in pictures.items():
            if frames:
                yield _animate(picture, scene, indices, output / f"{stem}.gif")
            else:
                yield save(picture.draw(scene, index), output / f"{stem}.png")
    finally:
        scene.close()


def _usual_fields(fields: RunFields, index: int) -> list[str]:
    """m, u and the strain, or in place of the last two what is known of a prescribed strain or stress."""
    present = [name for name in fields.names(index) if fields.has_matter(name)]
    if fields.folder.prescribes:
        return ["m", *(name for name in TENSORS if name in present and fields.values(index, name).any())]
    return [name for name in ("m", "u", "strain") if name in present]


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


def _animate(picture: FieldPicture, scene: OffscreenScene, indices: Sequence[int], path: Path) -> Path:
    images: list[Image.Image] = []
    layout = None
    for index in indices:
        figure = picture.draw(scene, index)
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
        images[0].save(path, save_all=True, append_images=images[1:], duration=100, loop=0)
    except OSError as error:
        raise cannot_write(path, error) from None
    return path
