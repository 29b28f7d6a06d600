"""How the images were measured, in words for a paper's methods section."""

from contour_index.batch.counts import Counts
from contour_index.core.settings import Settings
from contour_index.core.text import counted
from contour_index.core.version import VERSION
from contour_index.pipeline.rows import settings_in_words

_SOURCES = {
    "marks": "from strokes or tracings on the picture itself",
    "model": "by a model trained on marked pictures",
    "auto": "automatically, from seeds that a network trained on synthetic slices proposed",
    "mask": "by a ready mask",
}
_KEPT = {
    "all": "All patches and the rims of holes counted as boundary.",
    "marked": "Only marked patches were measured, with the rims of their holes.",
    "largest": "Only the largest patch was measured, with the rims of its holes.",
}


def measuring_methods(settings: Settings, counts: Counts, noun: str = "image") -> list[str]:
    """Two paragraphs on the rows in `counts`, each of which is one `noun`."""
    sources = counts.sources
    photographs = sources.total() - sources["mask"]
    ways = [f"{words} ({counted(sources[key], noun)})" for key, words in _SOURCES.items() if sources[key]]
    sentences = [f"Images were measured with contour-index {VERSION}."]
    if ways:
        sentences.append(f"The infarct was outlined {'; '.join(ways)}.")
    if photographs:
        # A saved model brings its own classifier.
        kind = {"mixture": " over colour subclasses", "fisher": " in two classes of RGB values"}
        detail = "" if sources["model"] else kind[settings.classifier]
        pixels = "Unmarked pixels" if sources["marks"] else "Pixels"
        sentences.append(f"{pixels} were classified by linear discriminant analysis{detail}.")
    if photographs and settings.ventricle == "left":
        sentences.append("The right ventricle's free wall was left out.")
    if settings.clean or (photographs and settings.clean is None):
        where = " in photographs" if sources["mask"] and not settings.clean else ""
        sentences.append(f"Specks were removed and pinholes filled{where}.")
    else:
        sentences.append("No specks were removed and no pinholes filled.")
    if counts.details:
        sentences.append(
            f"The detail was {counts.details_in_words()}: the SD of the Gaussian that each region was "
            "blurred by before it was cut at one half."
        )
    sentences += [
        _KEPT[settings.keep],
        "The boundary's length was estimated as its Minkowski content (Cuevas, Fraiman and "
        "Rodríguez-Casal, 2007), corrected for the known biases of that estimate, and the contour index "
        "is that length divided by the square root of the infarct's area.",
    ]
    if counts.codes["options_ignored"]:
        accepted = counted(counts.codes["options_ignored"], "outline")
        sentences.append(f"That classifier and cleanup did not apply to {accepted} accepted before.")
    return [" ".join(sentences), f"Settings: {settings_in_words(settings)}; seed={settings.seed}."]
