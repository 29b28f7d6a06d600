"""One open picture: its marks, their file, and the result that they give."""

import itertools
import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.record import Corrected, picture_reason
from contour_index.io.marks.stored import Marks
from contour_index.io.masks.region_choice import is_mask
from contour_index.io.side_files import SideFiles
from contour_index.measure.outline import Outline
from contour_index.review.history import History
from contour_index.review.marks_file import MarksFile
from contour_index.review.preview import Preview, preview
from contour_index.review.progress import Standing
from contour_index.review.tiles import Cover
from contour_index.segment.segmenter import Segmenter
from contour_index.sources.choosing import choose_source, read_source
from contour_index.sources.lessons import Lesson, lesson_of
from contour_index.sources.mask import Mask
from contour_index.sources.tracing import Traced

# One counter serves all pictures, so that a reopened picture never repeats a revision number.
_REVISIONS = itertools.count(1)

Edit = Callable[[History], object]


class OpenPicture:
    """A picture that is open for marking. It is safe to use from several threads.

    Parameters
    ----------
    start
        The outline that new marks correct: "auto", or a model's document.
    carried
        The model carried over from other pictures. It replaces `start` if the picture has no marks.

    Attributes
    ----------
    state
        The marks and their revision, a number that rises with every change.
    bases
        The outlines that the marks may correct, keyed by the page's name for each.
    failure
        The error from the last `sync`, or None if it succeeded.
    outside_changes
        How many times another program's changes have been merged in.
    cover
        Hides everything but the slices in a blind review. None otherwise, or once the user uncovers them.
    editor
        The browser tab that made the latest change, or None if no tab made it.
    taken_from
        The other observers whose acceptance the user has chosen to change.
    """

    def __init__(
        self,
        files: SideFiles,
        settings: Settings,
        start: Corrected,
        carried: Corrected = None,
        *,
        blind: bool = False,
    ) -> None:
        self.stamp, self._files = _stamp(files.image), files
        self.picture = read_picture(files.image, page=settings.page, marks=files.marks)
        # A drawing in a few flat colours counts as a photograph once it has marks or a model.
        if is_mask(self.picture) and isinstance(read_source(files, settings), Mask):
            raise InputError(f"{files.image} is a mask, which needs no marks. Measure it with ci estimate.")
        # The marks themselves say which model they correct. A tracing never replaces them here.
        self.settings = replace(settings, model=None, marks=None, outlines=None)
        self._opened_tracing: Marks | None = None
        self.segmenter = Segmenter(self.picture.rgb, settings.stain)
        self._editing, self._syncing, self.measuring = threading.Lock(), threading.Lock(), threading.Lock()
        self._preview: Preview | None = None
        self._given, self._start = start, carried or start
        self.bases: dict[str, Corrected] = {"auto" if start == "auto" else "model": start, "alone": None}
        if carried:
            self.bases["carried"] = carried
        self.file = MarksFile(self.picture, settings)
        self.editor: str | None = None
        self.failure: Exception | None = None
        self.outside_changes = 0
        self.is_not_ttc = False
        self.taken_from: set[str] = set()
        self.cover = Cover(self.segmenter) if blind else None
        self._saved = self._read()
        if (
            not self.file.is_decided
            and isinstance(self._saved.corrects, dict)
            and self._measure(self._saved).is_unlike
        ):
            self.bases, self._start = _with_basis(self.bases, "auto"), "auto"
            self._saved = replace(self._saved, corrects="auto")
        is_automatic = not self.file.is_decided and self._saved.corrects == "auto"
        if is_automatic and self._measure(self._saved).is_not_ttc:
            self.is_not_ttc, self._start = True, None
            self._saved = replace(self._saved, corrects=None)
        self.history = History(self._saved)
        self.history.is_blind = blind
        self.state = (self._saved, next(_REVISIONS))

    @property
    def is_saved(self) -> bool:
        return self.state[0] is self._saved

    @property
    def is_untouched(self) -> bool:
        """Whether neither the marks file nor an edit has yet determined which outline the picture has."""
        return not (self.file.is_decided or self.history.can_undo or self.history.can_redo)

    @property
    def standing(self) -> Standing:
        reason, has_own_scale = picture_reason(self._saved.left_out), bool(self.picture.pixel_size_mm)
        standing = Standing(
            self.file.exists, reason=reason, ruler=self.state[0].ruler, is_calibrated=has_own_scale
        )
        return standing.with_acceptance(self._saved.acceptance, self.settings)

    @property
    def outlines_on_show(self) -> list[Outline]:
        """The outlines of the latest preview, which may be one change out of date."""
        return self._preview.outlines if self._preview else []

    def owner(self, observer: str) -> str | None:
        """Return the other observer whose acceptance a change by `observer` would withdraw unasked."""
        acceptance = self.state[0].acceptance
        is_free = not acceptance or acceptance.observer in (observer, *self.taken_from)
        return acceptance.observer if acceptance and not is_free else None

    def shows_work_of_others(self, observer: str) -> bool:
        """Return whether anyone but `observer` has accepted an outline that is kept with these marks."""
        acceptances = self.state[0].acceptance, *(each for _, each in self.file.earlier.values())
        return bool(self.taken_from) or any(each and each.observer != observer for each in acceptances)

    def is_outdated(self) -> bool:
        """Return whether the photograph itself has been replaced or removed since it was read."""
        return _stamp(self.picture.path) != self.stamp

    def edit(self, edit: Edit, tab: str) -> None:
        with self._editing:
            edit(self.history)
            self._publish(tab)

    def uncover(self) -> None:
        """Show the whole photograph, and note that in the marks. Call this within `edit`, so it is saved."""
        if self.cover:
            self.history.uncover(datetime.now().astimezone().isoformat(timespec="seconds"))
            self.cover = None

    def trial(self, edit: Edit) -> Preview:
        """Return the preview that `edit` would give, without changing the marks."""
        edit(history := History(self.state[0]))
        with self.measuring:
            return preview(self.picture, history.marks, self.settings, self.segmenter)

    def outlines_with(self, marks: Marks) -> list[Outline]:
        """Return the outlines that other `marks` would give."""
        return self.trial(lambda history: history.change(marks)).outlines

    def lesson(self, whole: bool) -> Lesson | None:
        """Return what the picture teaches as it is now, as `lesson_of` does."""
        analyses = self.preview()[0].analyses
        with self.measuring:
            return lesson_of(analyses[0].source, whole=whole) if analyses else None

    def offer_carried(self, carried: Corrected) -> None:
        """Put `carried` in `bases`, replacing any earlier carried model. The marks keep their own basis."""
        with self._editing:
            others = {key: basis for key, basis in self.bases.items() if key != "carried"}
            self.bases = _with_basis(
                others | ({"carried": carried} if carried else {}), self.state[0].corrects
            )

    def adopt(self, marks: Marks) -> None:
        """Start from marks that were drawn elsewhere."""
        with self._editing:
            self.history.change(marks)
            self.history.set_ruler(marks.ruler)
            self._publish()

    def preview(self) -> tuple[Preview, int]:
        """Return the preview of the current marks, and their revision."""
        with self.measuring:
            marks, revision = self.state
            return self._measure(marks), revision

    def sync(self) -> None:
        """Merge in what another program has written, then save the changes made here."""
        with self._syncing:
            try:
                if self.file.has_changed():
                    theirs = self._read()
                    with self._editing:
                        self.outside_changes += self.history.merge(self._saved, theirs)
                        self._saved = theirs
                        self._publish()
                if (marks := self.state[0]) is not self._saved:
                    self.file.write(self._to_save(marks))
                    self._saved = marks
                self.failure = None
            # Whatever went wrong, the page must show it and the next try must still happen.
            except Exception as error:
                self.failure = error

    def _read(self) -> Marks:
        marks = self.file.read() or Marks(np.zeros(self.picture.shape, np.uint8))
        self.bases = _with_basis(self.bases, marks.corrects)
        # If no pixel is marked, as in a file with only a ruler, use the given model, as `ci estimate` does.
        is_blank = not (marks.acceptance or marks.classes().any())
        if not self.file.is_decided:
            marks = replace(marks, corrects=self._start)
        elif is_blank and "model" in self.bases:
            marks = replace(marks, corrects=self._given)
        return self._with_tracing(marks) if self._files.tracings or self._files.tracing_folder else marks

    def _with_tracing(self, marks: Marks) -> Marks:
        """Copy the picture's tracing into its marks, if that is the outline which the picture has."""
        source = choose_source(self._files, self.picture, marks, self.settings)
        if not (isinstance(source, Traced) and source.file):
            return self._with_original(source.marks or marks)
        self._own_exclusions, self._opened_tracing = marks.labels, source.as_marks(marks)
        return self._opened_tracing

    def _with_original(self, marks: Marks) -> Marks:
        """Give marks of format 4 the tracing that they began as, if its file is unchanged."""
        file = self._files.tracing
        if marks.as_traced is None and marks.imported and file and file_sha256(file) == marks.imported.sha256:
            source = choose_source(self._files, self.picture, None, self.settings)
            return replace(marks, as_traced=source.as_drawn()) if isinstance(source, Traced) else marks
        return marks

    def is_bare_tracing(self, marks: Marks) -> bool:
        """Return whether `marks` are the tracing as it was opened, neither corrected nor accepted."""
        if not self._opened_tracing or marks.acceptance or marks.corrects is not None:
            return False
        return np.array_equal(marks.coded(), self._opened_tracing.coded())

    def _to_save(self, marks: Marks) -> Marks:
        """Leave a bare tracing in its own file, so that the lab's later changes to that file still count."""
        if not self.is_bare_tracing(marks):
            return marks
        return replace(marks, labels=self._own_exclusions, traced=None, imported=None, corrects=self._start)

    def _publish(self, editor: str | None = None) -> None:
        if self.history.marks is not self.state[0]:
            self.bases = _with_basis(self.bases, self.history.marks.corrects)
            self.editor = editor
            self.state = (self.history.marks, next(_REVISIONS))

    def _measure(self, marks: Marks) -> Preview:
        if self._preview is None or self._preview.marks is not marks:
            self._preview = preview(self.picture, marks, self.settings, self.segmenter)
        return self._preview


def _with_basis(bases: dict[str, Corrected], corrects: Corrected) -> dict[str, Corrected]:
    if corrects in bases.values():
        return bases
    free = (key for number in itertools.count(len(bases)) if (key := f"kept{number}") not in bases)
    return {"auto" if corrects == "auto" else next(free): corrects} | bases


def _stamp(path: Path) -> str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return f"{hash((status.st_size, status.st_mtime_ns)):x}"
