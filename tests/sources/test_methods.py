import pytest

from contour_index.report.wording import measuring_methods
from evaluation.measuring import analysed, read


@pytest.mark.parametrize(
    "picture, is_marked, classifier, said, unsaid",
    [
        ("heart.jpg", False, "mixture", ("found the wall", "haemorrhage"), ("strokes",)),
        ("heart.jpg", True, "mixture", ("neural network", "chosen automatically", "strokes"), ()),
        (
            "heart.jpg",
            False,
            "fisher",
            ("classified every pixel", "neural network"),
            ("found the wall", "haemorrhage"),
        ),
        ("heart.jpg", True, "fisher", ("classified every pixel", "strokes"), ("network",)),
        ("sections/control/C1/slide.jpg", True, "mixture", ("optical density", "strokes"), ("network",)),
    ],
)
def test_methods_name_the_stages_that_ran(picture, is_marked, classifier, said, unsaid, samples):
    rgb = read(samples / picture)
    marks = (
        read(samples / "heart.marks.png", "P")
        if picture == "heart.jpg"
        else 1 + (rgb[..., 1] > 150) + (rgb[..., 2] > 225) * 1
    )
    result = analysed(rgb, marks.astype("uint8") if is_marked else None, classifier=classifier)[0].result
    text = measuring_methods([result])[0]
    assert [words for words in (*said, *unsaid) if words in text] == list(said)
