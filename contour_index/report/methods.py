"""How the images were measured, in words for a paper's methods section. Each sentence comes from the rows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from contour_index.core.text import counted
from contour_index.core.version import VERSION
from contour_index.pipeline.rows import Cells

CITATION = (
    "Cuevas A, Fraiman R, Rodríguez-Casal A (2007). A nonparametric approach to the estimation of lengths "
    "and surface areas. The Annals of Statistics 35(3), 1031–1051."
)
_ORIGINS = {
    "auto": "was outlined automatically: a neural network trained on synthetic slices found the wall, and "
    "Fisher's linear discriminant analysis of the picture's own colours found the infarct within it",
    "model": "was outlined by a linear discriminant classifier that had been trained on marked photographs",
    "strokes": (
        "was outlined by linear discriminant analysis, trained on strokes that an observer had painted"
    ),
    "traced": "was traced by an observer",
    "mask": "was taken from a mask that had been made beforehand",
}
_KEPT = {
    "all": "every patch of infarct and the rim of every hole counted as boundary",
    "marked": "only the patches that an observer had marked were measured, with the rims of their holes",
    "largest": "only the largest patch was measured, with the rims of its holes",
}
_DETAIL_UNITS = {"px": "pixels", "mm": "mm"}


def measuring_methods(rows: Iterable[Cells]) -> list[str]:
    """A paragraph on the outlines and one on the index. Rows that failed are no part of either."""
    images = list({row["file"]: row for row in rows if row.get("source")}.values())
    if not images:
        return []
    opening = f"{counted(len(images), 'image was', 'images were')} analysed with contour-index {VERSION}."
    return [" ".join([opening, *_outlining(images), *review_in_words(images)]), " ".join(_measuring(images))]


def review_in_words(images: Sequence[Cells], who: str = "An observer") -> Iterator[str]:
    """Who corrected and accepted how many of the photographs' outlines."""
    photographs = [row for row in images if row["origin"] != "mask"]
    if corrected := sum(row["origin"].endswith("corrected") for row in photographs):
        yield f"{who} corrected the proposed outline in {_part(corrected, photographs)}."
    accepted = Counter((row["checked_by"], row["checked_blind"]) for row in photographs if row["checked_at"])
    for (name, is_blind), count in accepted.most_common():
        blinding = "with names, labels and measurements hidden" if is_blind else "without blinding"
        yield (
            f"{who} ({name}) inspected and accepted the outlines in {_part(count, photographs)}, {blinding}."
        )
    if unseen := sum(row["origin"] in ("auto", "model") and not row["checked_at"] for row in photographs):
        where = f" for {_part(unseen, photographs)}" if unseen < len(photographs) else ""
        yield f"No review of the proposed outlines was recorded{where}."


def _outlining(images: Sequence[Cells]) -> Iterator[str]:
    for origin, count in Counter(row["origin"].removesuffix(" corrected") for row in images).most_common():
        yield _where(count, images, f"the infarct {_ORIGINS[origin]}")
    if count := sum(row["classifier"] == "fisher" and row["origin"] != "traced" for row in images):
        yield _where(count, images, "the classifier had two classes of RGB values, as in the original method")


def _measuring(images: Sequence[Cells]) -> Iterator[str]:
    for (detail, unit), count in Counter((row["detail"], row["detail_unit"]) for row in images).most_common():
        root = "square root of its area" if images[0]["volume"] is None else "cube root of its volume"
        width = (
            f"{detail:g} {_DETAIL_UNITS[unit]}"
            if unit in _DETAIL_UNITS
            else f"{100 * detail:g}% of the {root}"
        )
        smoothing = f"was smoothed by a Gaussian with an SD of {width}, and cut at one half"
        yield _where(count, images, f"the region {smoothing if detail else 'was not smoothed'}")
    if count := sum(row["cleaned"] for row in images):
        yield _where(count, images, "specks were removed and pinholes filled")
    for keep, count in Counter(row["keep"] for row in images).most_common():
        yield _where(count, images, _KEPT[keep])
    yield (
        "The boundary's length was estimated as its Minkowski content (Cuevas, Fraiman and Rodríguez-Casal, "
        "2007), corrected for the known biases of that estimate. The contour index is that length divided by "
        "the square root of the infarct's area."
    )


def _where(count: int, images: Sequence[Cells], clause: str) -> str:
    return (
        f"{clause[0].upper()}{clause[1:]}."
        if count == len(images)
        else f"In {counted(count, 'image')}, {clause}."
    )


def _part(count: int, photographs: Sequence[Cells]) -> str:
    if count < len(photographs):
        return f"{count:,} of the {len(photographs):,} photographs"
    return "the photograph" if count == 1 else f"all {count:,} photographs"
