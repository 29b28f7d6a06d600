"""Pictures' results in words: the facts about one slice, and the text for a paper's Methods."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence, Sized

from contour_index.core.text import capitalised, counted
from contour_index.core.version import VERSION
from contour_index.measure.measures.catalogue import all_measures
from contour_index.measure.measures.measure import Measure
from contour_index.measure.measures.size import EXCLUDED_AREA
from contour_index.measure.provenance import Origin, Provenance
from contour_index.measure.result import Result
from contour_index.segment.dyes import STAINS

CITATION = (
    "Cuevas A, Fraiman R, Rodríguez-Casal A (2007). A nonparametric approach to the estimation of lengths "
    "and surface areas. The Annals of Statistics 35(3), 1031–1051."
)
_LDA = "Fisher's linear discriminant analysis"
_GIVEN = {
    Origin.TRACED: "the infarct was traced by an observer",
    Origin.OUTLINES: "the infarct was taken from a tracing that had been made beforehand, with no classifier",
    Origin.MASK: "the infarct was taken from a mask that had been made beforehand",
}
_KEPT = {
    "all": "every patch of infarct and the rim of every hole counted as boundary",
    "marked": "only the patches that an observer had marked were measured, with the rims of their holes",
    "largest": "only the largest patch was measured, with the rims of its holes",
}
_DETAIL_UNITS = {"px": "pixels", "mm": "mm"}


def facts_of(result: Result, without: Collection[Measure] = ()) -> list[tuple[str, str]]:
    """Return the title and the value in words of each measure that the result has, except those `without`."""
    values = result.values
    facts = [
        (measure.titled(), measure.in_words(value, result.unit))
        for measure in all_measures()
        if measure not in without and (value := values[measure.name]) is not None
        if value or measure is not EXCLUDED_AREA
    ]
    if result.no_wall_reason and result.tissue_area:
        facts.append(("Wall", f"not measured: {result.no_wall_reason}"))
    return facts


def checked_in_words(result: Result) -> str:
    """Return who accepted the outline and when, or an empty string if nobody did."""
    if (review := result.provenance.review) is None:
        return ""
    return (
        f"by {review.observer} on {review.time[:16].replace('T', ' at ')}{', blind' if review.blind else ''}"
    )


def measuring_methods(results: Iterable[Result]) -> list[str]:
    """Return two paragraphs: how the outlines were made, and how each measure in `results` is defined."""
    images: dict[str, Result] = {}
    measured: set[str] = set()
    for result in results:
        images[result.file] = result
        measured |= {name for name, value in result.values.items() if value is not None}
    if not images:
        return []
    sources = [result.provenance for result in images.values()]
    opening = f"{counted(len(images), 'image was', 'images were')} analysed with contour-index {VERSION}."
    definitions = [each.methods for each in all_measures() if each.methods and each.name in measured]
    return [
        " ".join([opening, *_outlining(list(images.values())), *_models(sources), *review_methods(sources)]),
        " ".join([*_smoothing(list(images.values())), *_cleanup(sources), *definitions]),
    ]


def review_methods(images: Sequence[Provenance], who: str = "An observer") -> Iterator[str]:
    """Yield sentences on who corrected and accepted the outlines, given each image's provenance."""
    photographs = [image for image in images if image.origin is not Origin.MASK]
    if corrected := sum(image.corrected and image.is_proposed for image in photographs):
        yield f"{who} corrected the proposed outline in {_part(corrected, photographs)}."
    if corrected := sum(image.corrected and not image.is_proposed for image in photographs):
        yield f"{who} corrected the tracing in {_part(corrected, photographs)}."
    accepted = Counter((review.observer, review.blind) for image in photographs if (review := image.review))
    for (name, is_blind), count in accepted.most_common():
        blinding = "with names, labels and measurements hidden" if is_blind else "without blinding"
        where = _part(count, photographs)
        yield f"{who} ({name}) inspected and accepted the outlines in {where}, {blinding}."
    if unseen := sum(image.is_unseen for image in photographs):
        where = f" for {_part(unseen, photographs)}" if unseen < len(photographs) else ""
        yield f"No review of the proposed outlines was recorded{where}."


def _outlining(images: Sequence[Result]) -> Iterator[str]:
    for clause, count in Counter(map(_origin_in_words, images)).most_common():
        yield _where(count, images, clause)


def _models(images: Sequence[Provenance]) -> Iterator[str]:
    """Yield what the models learnt from, and how they did on slices that were held out."""
    models = list(dict.fromkeys(image.model for image in images if image.model))
    if not models:
        return
    # Carry over makes a new model each time, so the one that learnt most speaks for all.
    model = max(models, key=lambda each: each.slices)
    which = f"The largest of the {len(models):,} models" if models[1:] else "The model"
    whose = counted(model.hearts, "heart") if model.hearts else counted(model.pictures, "picture")
    what = f"the laboratory's own outlines of {counted(model.slices, 'slice')}" if model.slices else "strokes"
    yield f"{which} had learnt from {what}, in {whose}."
    if test := model.held_out:
        unit = "percentage points of the tissue" if model.is_in_points else "percent of their area"
        yield (
            f"On {'hearts' if model.hearts else 'pictures'} that were held out in turn, the laboratory's "
            f"area minus the model's was {test.bias:+z.1f} {unit} (95% limits of agreement "
            f"{test.limit_low:+z.1f} to {test.limit_high:+z.1f}), with a mean Dice of {test.dice:.2f}."
        )
    elif model.slices:
        yield "It was not tested, since there were too few."


def _origin_in_words(result: Result) -> str:
    """Say how an outline was made, from the stages that ran on it."""
    origin, choices = result.provenance.origin, result.provenance.choices
    if origin in _GIVEN:
        return _GIVEN[origin]
    stain = STAINS.get(choices.stain)
    finder = (
        f"the optical density of {stain.title}" if stain else "a neural network trained on synthetic slices"
    )
    samples = {
        Origin.AUTO: "samples that were chosen automatically",
        Origin.MODEL: "marked photographs",
        Origin.STROKES: "strokes that an observer had painted",
    }[origin]
    opening = (
        "the infarct was outlined automatically" if origin is Origin.AUTO else "the infarct was outlined"
    )
    if choices.classifier == "fisher":
        if origin is Origin.AUTO:
            samples += f" with the help of {finder}"
        return (
            f"{opening} as in the original method: {_LDA} in two classes of RGB values, trained on "
            f"{samples}, classified every pixel"
        )
    if (model := result.provenance.model) and model.slices:
        if not result.has_anatomy:
            return f"{opening} by {_LDA} of each pixel's colour and the colours around it"
        return (
            f"{opening}: {finder} found the wall, {_LDA} found the infarct within it, and a model, which "
            "is a second such analysis, placed its edge and chose its patches"
        )
    if not (result.has_anatomy or origin is Origin.AUTO):
        return f"{opening} by {_LDA}, trained on {samples}"
    if origin is Origin.STROKES:
        samples = "samples that were chosen automatically and corrected by an observer's strokes"
    last = (
        "Thin collagen on healthy wall and around vessels was not counted as scar"
        if stain
        else "Dark areas that the network took for haemorrhage were added to the infarct"
    )
    return (
        f"{opening}: {finder} found the wall, and {_LDA}, trained on {samples}, found the infarct "
        f"within it. {last}"
    )


def _smoothing(images: Sequence[Result]) -> Iterator[str]:
    root = "square root of its area" if images[0].dimensions == 2 else "cube root of its volume"
    for (detail, unit), count in Counter((each.detail, each.detail_unit) for each in images).most_common():
        width = (
            f"{100 * detail:g}% of the {root}" if unit == "region" else f"{detail:g} {_DETAIL_UNITS[unit]}"
        )
        smoothing = f"was smoothed by a Gaussian with an SD of {width}, and cut at one half"
        yield _where(count, images, f"the region {smoothing if detail else 'was not smoothed'}")


def _cleanup(images: Sequence[Provenance]) -> Iterator[str]:
    if count := sum(image.choices.cleaned for image in images):
        yield _where(count, images, "specks were removed and pinholes filled")
    for keep, count in Counter(image.choices.keep for image in images).most_common():
        yield _where(count, images, _KEPT[keep])


def _where(count: int, images: Sized, clause: str) -> str:
    return f"{capitalised(clause)}." if count == len(images) else f"In {counted(count, 'image')}, {clause}."


def _part(count: int, photographs: Sized) -> str:
    if count < len(photographs):
        return f"{count:,} of the {len(photographs):,} photographs"
    return "the photograph" if count == 1 else f"all {count:,} photographs"
