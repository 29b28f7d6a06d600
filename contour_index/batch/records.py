"""What a run keeps of one measured file. Reports are written from these records, new or resumed."""

from dataclasses import dataclass

from contour_index.results.result import Failure, Result


@dataclass(frozen=True)
class SliceRecord:
    """The result of one image, or of one slice of a split picture.

    Attributes
    ----------
    picture_px
        The longer side of the whole image, in pixels. A file of outlines has none.
    eps_scale
        The factor that brings a typed ε to the result's unit. It is None if no sensitivity table was made.
    thumbnail
        A small JPEG with the outline, in Base64, if that was asked for.
    """

    result: Result
    picture_px: int | None = None
    eps_scale: float | None = None
    thumbnail: str | None = None


@dataclass(frozen=True)
class Record:
    """One file's `slices`, or else its `failure`. The `key` is a digest of everything that they depend on."""

    key: str
    slices: tuple[SliceRecord, ...] = ()
    failure: Failure | None = None
    overlay_sha256: str | None = None
    saved_sha256: tuple[str, ...] = ()

    @property
    def outcomes(self) -> list[Result | Failure]:
        """What each of the file's rows in a table is made from."""
        return [self.failure] if self.failure else [each.result for each in self.slices]
