"""Draw result.jpg from two synthetic samples: ``python -m docs.draw_result`` from the project's folder."""

from pathlib import Path

from PIL import Image, ImageDraw

from contour_index.report.overlay import overlay_of
from evaluation.measuring import analysed_file

HERE = Path(__file__).parent
WIDTH, HEIGHT = 480, 360

if __name__ == "__main__":
    page = Image.new("RGB", (2 * WIDTH, HEIGHT))
    for position, name in enumerate(("heart", "patchy")):
        analyses = analysed_file(HERE.parent / "sample_images" / f"{name}.jpg")
        panel = overlay_of(analyses, 1200).drawn().resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS)
        label = f"index {analyses[0].result.contour_index:.1f}"
        ImageDraw.Draw(panel).text((10, 8), label, "white", font_size=22)
        page.paste(panel, (position * WIDTH, 0))
    page.save(HERE / "result.jpg", quality=90, subsampling=0)
