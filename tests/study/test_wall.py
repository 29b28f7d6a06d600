from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from sample_images.draw_sections import GLASS, draw_section
from tests.batch.runs import rows


@pytest.fixture
def sections():
    """Two sections with scars of different length and size, and an apex with no cavity."""
    for name, fraction, radius in (("1", 0.45, 95), ("2", 0.2, 125)):
        Image.fromarray(draw_section("picrosirius", int(name), fraction, radius=radius).rgb).save(
            f"{name}.png"
        )
    disc = np.hypot(*(np.indices((300, 300)) - 150)) < 50
    apex = np.where(disc[..., None], (226, 200, 128), GLASS) + np.random.default_rng(0).normal(
        0, 1.5, (300, 300, 3)
    )
    Image.fromarray(apex.astype(np.uint8)).save("0.png")
    return "file,heart,group,slice", "0.png,A,one,1", "1.png,A,one,2", "2.png,A,one,3", "2.png,B,two,1"


@pytest.mark.usefixtures("coarse")
def test_a_hearts_wall_is_pooled_over_the_chords_of_the_slices_that_have_one(study, sections):
    heart = study(*sections[:-1], options=["--stain", "picrosirius", "--pixel-size", 0.02]).hearts["A"]
    apex, *walls = rows("out/slices.csv")
    assert (apex["no_wall_reason"], apex["midline_length"], apex["doubtful"]) == (
        "the slice has no cavity",
        "",
        "false",
    )
    length, share, thickness = (
        np.array([float(row[name]) for row in walls])
        for name in ("midline_length", "infarct_pct_of_midline", "infarct_wall_thickness")
    )
    assert (heart["slices"], heart["wall_slices"], heart["patches"]) == ("3", "2", "1")
    assert float(heart["infarct_pct_of_midline"]) == pytest.approx(
        np.average(share, weights=length), rel=1e-4
    )
    infarcted = np.average(thickness, weights=length * share)
    assert float(heart["infarct_wall_thickness"]) == pytest.approx(infarcted, rel=1e-4)
    assert float(heart["thinning_ratio"]) == pytest.approx(
        infarcted / float(heart["healthy_wall_thickness"]), rel=1e-4
    )


@pytest.mark.usefixtures("coarse")
def test_the_scars_length_leads_a_study_of_sections_and_the_rest_of_the_wall_follows(study, sections):
    Path("3.png").write_bytes(Path("2.png").read_bytes() + b"\0")
    outcome = study(*sections[:-1], "3.png,B,two,1", options=["--stain", "picrosirius"], plots=True)
    page = Path("out/report.html").read_text(encoding="utf-8")
    first, wall = page[: page.index('id="checks"')], page[page.index('id="appendix"') :]
    assert ("Transmurality" in first, "Infarct length" in first) == (False, True)
    for words in (
        "Transmurality",
        "Nothing is adjusted across",
        "From 2 of 3 slices",
        "has no cavity",
    ):
        assert words in wall
    assert wall.count('aria-label="The wall of heart') == 2
    assert "Thinning ratio" in Path("out/plots/figure_wall.svg").read_text(encoding="utf-8")
    assert "picrosirius red" in page
    assert "Primary endpoint, by default: Infarct, % of the midline" in outcome.stdout
    assert {"figure_maps.pdf", "figure_profile.png"} < {path.name for path in Path("out/plots").iterdir()}
    # With no scale there are no thicknesses, but their ratio needs none.
    assert outcome.hearts["A"]["infarct_wall_thickness"] == ""
    assert [row["n"] for row in outcome.groups("thinning_ratio")] == ["1", "1"]
