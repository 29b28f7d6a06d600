"""What the report says of the tool beside a lab's own tracings."""

from collections.abc import Iterator

from contour_index.core.text import counted, fixed
from contour_index.report.study.gallery import slice_label
from contour_index.report.study.wording import level_in_words
from contour_index.study.results import Study

_MOST_SHOWN = 4


def reference_methods(study: Study) -> Iterator[str]:
    """Yield the sentences for Methods on what was compared with the tracings."""
    assert study.observers
    faces, noun = [face for face, _ in study.observers.faces], level_in_words(study, "face")
    hearts = counted(len({face.entry.heart for face in faces}), "heart")
    yield (
        f"The program's outlines were compared with the laboratory's own tracings in "
        f"{counted(len(faces), noun)} of {hearts}, with both measured at the same detail."
    )
    unseen = sum(face.result.provenance.is_unseen for face in faces)
    if unseen == len(faces):
        yield "The program's outlines were automatic, and nobody had reviewed them."
    elif unseen:
        yield f"Of the program's outlines, {unseen:,} were automatic, and the rest were marked or reviewed."
    else:
        yield "An observer had marked or reviewed all of the program's outlines."
    untraced = study.observers.untraced
    yield (
        f"{counted(untraced, 'picture')} had no usable tracing."
        if untraced
        else "Every picture had a tracing."
    )


def worst_slices(study: Study) -> list[tuple[str, str, str]]:
    """Return a label, the numbers and a JPEG in Base64 for the slices whose outlines overlap least."""
    if not (study.observers and study.options.reference):
        return []
    pairs = zip(study.observers.faces, study.observers.second, strict=True)
    shown = [
        (each.dice, each.thumbnail, *faces)
        for faces, each in pairs
        if each.dice is not None and each.thumbnail
    ]
    worst = []
    for dice, picture, own, traced in sorted(shown, key=lambda each: each[0])[:_MOST_SHOWN]:
        words = f"Dice {dice:.3f}."
        if traced.result.infarct_pct_of_tissue is not None and own.result.infarct_pct_of_tissue is not None:
            shares = [fixed(face.result.infarct_pct_of_tissue) for face in (own, traced)]
            words += f" {shares[0]}% infarct by the tool, and {shares[1]}% as traced."
        worst.append((f"{own.entry.heart}, slice {slice_label(own)}", words, picture))
    return worst
