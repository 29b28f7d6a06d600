"""Parts of a result in words, the same in tables, on pages and in the terminal."""

from contour_index.core.settings import Settings
from contour_index.core.text import counted, detail_in_words
from contour_index.region.cleanup import Cleanup
from contour_index.results.provenance import Review
from contour_index.results.result import Result


def title_of(result: Result) -> str:
    """Return the file's name, with the slice's number where there is one."""
    return f"{result.file}, slice {result.slice}" if result.slice else result.file


def detail_of(result: Result) -> str:
    """Return the detail that a result was measured at, such as ``0.015 of √area``."""
    return detail_in_words(result.detail, result.detail_unit, result.dimensions)


def why_no_index(result: Result) -> str:
    """Return the reason why a result has no contour index."""
    return "the region fills the image" if result.area or result.volume else "no infarct was found"


def review_in_words(review: Review) -> str:
    """Return who accepted an outline and how, such as ``by Kim, blind``."""
    return f"by {review.observer or 'an unnamed observer'}, {'blind' if review.blind else 'not blind'}"


def cleanup_in_words(cleanup: Cleanup) -> str:
    """Return what the cleanup changed, or an empty string if it changed nothing."""
    removed = [
        counted(number, *names)
        for number, *names in (
            (cleanup.specks, "speck"),
            (cleanup.strays, "patch off the slice", "patches off the slice"),
            (cleanup.not_kept, "patch by --keep", "patches by --keep"),
        )
        if number
    ]
    parts = (
        [f"removed {', '.join(removed)} ({_percent(cleanup.removed_share)} of the area)"] if removed else []
    )
    if cleanup.pinholes:
        parts.append(f"filled {counted(cleanup.pinholes, 'pinhole')}")
    if cleanup.excluded_share:
        parts.append(f"excluded {_percent(cleanup.excluded_share)} of the area")
    return "; ".join(parts)


def _percent(fraction: float) -> str:
    return f"{fraction:.1%}" if fraction >= 0.001 else "under 0.1%"


def settings_in_words(settings: Settings) -> str:
    """Return the settings as ``name=value``. Most are given only where they differ from the default."""
    always, defaults = ("eps", "eps_unit", "n", "replications", "classifier", "keep"), Settings().to_dict()
    return "; ".join(
        f"{name}={_spelt(value)}"
        for name, value in settings.to_dict().items()
        if name in always or value != defaults[name]
    )


def _spelt(value: object) -> str:
    if isinstance(value, list):
        return " ".join("=".join(item) if isinstance(item, list) else _spelt(item) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
