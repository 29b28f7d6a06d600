"""Every warning, with its meaning and remedy. docs/warnings.md is written from here.

A warning is a doubt that the user can settle. Where the tool has done the right thing, it gives a `note`.
The codes are stable, since scripts test for them. A message adds the particulars of the case at hand.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


@dataclass(frozen=True)
class CodedWarning:
    """A warning or a note. `code` names a `Code`, and `message` says what was found."""

    code: str
    message: str

    @property
    def is_note(self) -> bool:
        return self.code == _NOTE

    @property
    def is_about_outline(self) -> bool:
        """Whether accepting the outline answers the warning. A code that is not ours came with an outline."""
        return Code[self.code].topic == _OUTLINE if self.code in Code.__members__ else not self.is_note

    @property
    def is_about_file(self) -> bool:
        """Whether it concerns how a file was read."""
        return self.code in Code.__members__ and Code[self.code].topic == _FILE

    @property
    def is_doubt(self) -> bool:
        """Whether it is any warning but ``unmarked``, which every automatic outline has until its review."""
        return self.code not in (Code.unmarked.name, _NOTE)

    @property
    def in_brief(self) -> str:
        """What to check, in a few words. A marks file may hold a code that this release does not know."""
        return Code[self.code].brief if self.code in Code.__members__ else self.message


def note(message: str) -> CodedWarning:
    """Return a note of what the tool did. It travels with the warnings until it is shown."""
    return CodedWarning(_NOTE, message)


def warnings_in(remarks: Iterable[CodedWarning]) -> tuple[CodedWarning, ...]:
    return tuple(each for each in remarks if not each.is_note)


def notes_in(remarks: Iterable[CodedWarning]) -> tuple[str, ...]:
    return tuple(each.message for each in remarks if each.is_note)


_NOTE = "note"
_OUTLINE, _RESULT, _FILE = "Outlines: accepting answers these", "Pictures and results", "Files"
_RUN, _STUDY, _POINTS = "Batches and marking", "Studies", "Points"


class Code(Enum):
    """The catalogue. Call a member with a message to get a warning.

    Each has a `topic`, a few words for the brief tables, and its `meaning` and `remedy` for the manual.
    """

    def __init__(self, topic: str, brief: str, meaning: str, remedy: str) -> None:
        self.topic, self.brief, self.meaning, self.remedy = topic, brief, meaning, remedy

    def __call__(self, message: str) -> CodedWarning:
        return CodedWarning(self.name, message)

    # fmt: off
    unmarked = (_OUTLINE, "nobody has checked the outline",
        "The outline is automatic, and nobody has checked it", "Look at it, and accept it in `ci mark`")
    not_ttc = (_OUTLINE, "this does not look like a TTC-stained slice",
        "An unmarked picture does not look like a TTC slice, although `--stain ttc` was given",
        "Give the `--stain` that it names, or mark it")
    wrong_stain = (_OUTLINE, "the picture seems to have another stain",
        "An unmarked picture does not look like the `--stain`. Or it lacks the stain of the rest of a study, "
        "and its heart is incomplete", "Give the right `--stain`, or exclude the picture")
    disputed_outline = (_OUTLINE, "part of the slice may or may not be infarct",
        "Part of the slice is faintly stained, under glare, or a white band that could be endocardium. Or "
        "its colours are close to the infarct's, or unlike those of the marks or the model. Or the marks "
        "show no infarct, but the picture does", "Mark that part as infarct or muscle in `ci mark`")
    vague_risk = (_OUTLINE, "the edge of the blue dye is vague",
        "Much of the area at risk lies where the dye fades", "Mark the remote and the viable muscle")
    unstained = (_OUTLINE, "the slice may be unstained rather than dead",
        "No muscle in the picture is red or blue, and it is too dark to be clearly dead",
        "Check the staining. Photograph a dead slice beside a stained one")
    ventricle_unknown = (_OUTLINE, "the right ventricle could not be left out",
        "A slice may have two ventricles, which could not be told apart. In a study, its heart is incomplete",
        "Click the left cavity in `ci mark`, or exclude the right ventricle there")
    unstable_index = (_OUTLINE, "the outline is uncertain, and so is the index",
        "The likely range is wider than 25% of the index, or 45% in a section. Or no infarct was found, but "
        "a slightly more lenient outline finds one", "Mark the unclear places, or report the range")
    detail_unresolved = (_RESULT, "blur may make the index too low",
        "The picture is too blurred or too small for the detail",
        "Use the detail that it names, or a sharper picture")
    several_slices = (_RESULT, "several slices were measured as one, so there is no index",
        "Several slices could not be parted, or were accepted as one. They have their areas, and no index",
        "Exclude all but one in `ci mark`, or photograph them apart")
    order_unclear = (_RESULT, "the slices may be numbered in the wrong order",
        "A tray's slices lie in no clear rows, so their order is in doubt",
        "Check the numbers with `--overlays`. In a manifest, give each slice its `position`")
    touches_edge = (_RESULT, "the infarct reaches the edge of the picture",
        "The region reaches the edge of the picture, so the index is too low",
        "Use a wider picture. For points, see that `inside` is not reversed")
    low_resolution = (_RESULT, "the picture or scan is coarse for this infarct",
        "The infarct has under 900 pixels in a photograph, 2,500 in a mask, or 8,000 voxels. Or much of its "
        "boundary is in very thin parts, or a scan's slices are thick",
        "Use a finer picture, or `--clean` for specks. Compare only similar scans")
    acceptance_outdated = (_RESULT, "the picture changed after its outline was accepted",
        "The photograph has changed since its outline was accepted", "Accept it again with `ci mark`")
    left_out = (_RESULT, "an observer excluded this slice",
        "The slice was excluded on the page. A study leaves it out, and other commands still measure it",
        "Do not use its numbers, or count it again in `ci mark`")
    scale_conflict = (_RESULT, "the ruler and the pixel size disagree",
        "The given pixel size was used, and differs from the ruler by over 5%", "Correct one of them")
    scale_implausible = (_RESULT, "the scale gives an impossible size",
        "At this scale, a slice is under 0.5 mm² or over 400 cm², or 25 times as large as at another scale "
        "of its study", "Check the ruler's length, or give the pixel size in mm per pixel")
    tissue_cut = (_RESULT, "part of the slice is outside the picture",
        "The edge of the picture cuts the slice. If much is missing, it has no percentages",
        "Use a wider picture")
    colours_implausible = (_RESULT, "the picture's colours look wrong",
        "The photograph is grey, or its red and blue seem exchanged", "Export it again in colour, as RGB")
    channels_as_rgb = (_FILE, "the colour channels were guessed",
        "Three unnamed channels were read as red, green and blue", "Check the colours in `--figure`")
    scale_unusable = (_FILE, "the file's scale could not be used, so sizes are in pixels",
        "The file's scale has an unknown unit, lacks an axis, or is only a print resolution",
        "Give `--pixel-size`, or `--use-dpi` for a flatbed scan")
    spacing_conflict = (_FILE, "the file has two different scales",
        "A file's two scales disagree. NIfTI's `pixdim` or ImageJ's unit was used",
        "Give `--pixel-size` if that is wrong")
    stack_as_volume = (_FILE, "the distance between slices is not known",
        "A stack states no slice spacing. It was measured as one volume, with cubic voxels or ImageJ's "
        "default of 1 unit", "Give `--pixel-size X Y Z`, or `--page` for one slice")
    grid_sheared = (_FILE, "the scan's axes are not at right angles",
        "A volume's axes are not at right angles", "Resample it")
    outline_unfilled = (_FILE, "a pen line was measured, and not the area inside it",
        "The region is a thin line around an empty area, and the line was measured",
        "If it is a tracing, fill it in")
    flat_paint = (_FILE, "the picture has been painted on",
        "Part of a photograph is painted over in one flat colour",
        "Use `--mask` to measure the paint, or give the unpainted photograph")
    rois_unused = (_FILE, "the tracings in the file were not used",
        "An ImageJ TIFF holds ROIs, which were not used", "Give the same file as `--marks`")
    background_unclear = (_FILE, "infarct and background may be the wrong way round",
        "The mask has one value, a frame that was left out, or no value that fills 75% of its border",
        "Check it with `--figure`, and use `--invert` or `--label`")
    label_absent = (_FILE, "the label for infarct was not found",
        "The mask has none of the given labels, or an outline file has no infarct",
        "Check `--label` or `--class-map`")
    exclusion_unclear = (_FILE, "the wrong part may have been left out",
        "What `--exclude` leaves out may not be what was meant", "Check it in `--figure`")
    tracing_contradicts = (_FILE, "the traced regions contradict one another",
        "Over 3% of a traced infarct lies outside the wall or the area at risk, or most of the remote muscle "
        "lies outside the wall. Or areas of one kind lie over one another, and were merged",
        "Correct the tracing. Name a hole `viable` or `cavity`")
    tracing_size = (_FILE, "the drawing may belong to a picture of another size",
        "A tracing states other proportions than its picture's, or marks or exclusions reach over 10% past "
        "its edge", "Check it with `--figure`")
    tracing_unused = (_FILE, "the tracing and the picture's marks disagree",
        "A picture has both a tracing and marks that were not made from it as it is now",
        "Keep the one that you mean, or give another `--marks-dir`")
    marks_other_picture = (_FILE, "the picture changed after it was marked",
        "The picture has changed since it was marked", "Check them with `ci mark`")
    first_sheet_used = (_FILE, "only one sheet of the workbook was read",
        "Several sheets have the required columns", "Put the right sheet first")
    columns_unused = (_FILE, "some columns were not read",
        "A column looks like a misspelt one of ours or like a further coordinate, or has formulas with no "
        "stored value", "Rename it, or recalculate the workbook")
    mixed_details = (_RUN, "smoothed differently, so the index does not compare with the others",
        "A batch's rows have different details", "Give `--detail`")
    files_skipped = (_RUN, "some files were not measured",
        "Some files have no known image format", "Convert those that are pictures")
    marks_shared = (_RUN, "one set of marks was used for several pictures",
        "One `--marks` file was used for several images", "Use `ci train` and `--model`")
    marks_orphaned = (_RUN, "some marks belong to no picture",
        "A marks file belongs to no picture", "Put the picture back, or remove the marks")
    classes_overlap = (_RUN, "infarct and muscle are close in colour",
        "In training, over 10% of the held-out marks were classified wrongly",
        "Look for strokes of the wrong class")
    not_learnt = (_RUN, "the model did not learn from some pictures",
        "In training, a picture or its tracing could not be read, its stain is not that of the rest, or its "
        "outline disagrees with the others", "Check that outline, and train again")
    not_saved = (_RUN, "the marks are not saved",
        "`ci mark` cannot write a marks file, and tries again every second", "Check the folder and its drive")
    image_failed = (_STUDY, "a picture could not be measured",
        "An image is missing, cannot be measured, or is a volume. The heart is incomplete",
        "See the row's message")
    slices_unmatched = (_STUDY, "the slices found do not match the slices listed",
        "A picture's slices do not match its rows or the other face's picture, and the heart is incomplete. "
        "Or it shows slices that no `position` uses", "Check with `--overlays`")
    weights_missing = (_STUDY, "some slices have no weight",
        "Only some of a heart's slices have a weight, and it is incomplete. Or it has none, unlike other "
        "hearts, and is weighted by area", "Give the missing weights")
    mixed_units = (_STUDY, "the scales or weights are in different units",
        "Only some of a heart's images have a scale, or weights or pixel sizes differ more than a "
        "hundredfold. That can make a heart incomplete", "Give each a `pixel_size`, in one unit")
    slice_gap = (_STUDY, "a slice or a face may be missing or listed wrongly",
        "A heart's slice numbers have a gap, or its slices have different numbers of faces", "Check the rows")
    no_infarct = (_STUDY, "no infarct was found, so there is no index",
        "No slice has an infarct, and not all outlines are accepted. The heart counts as 0%, and has no "
        "index", "Look at its outlines")
    no_tissue = (_STUDY, "the tissue was not outlined, so there are no percentages",
        "The tissue's area is not known in a photograph, or in only some of a heart's images",
        "Mark the background, or trace the tissue")
    no_blue = (_STUDY, "the area at risk is not known, so it is left blank",
        "In a study with Evans blue, a heart shows no dye, or a tracing has an infarct but no area at risk",
        "Mark the remote muscle, or trace the area at risk")
    scale_assumed = (_STUDY, "some pictures have no scale of their own",
        "Pictures with no scale were taken to have the magnification of the others",
        "Give each a `pixel_size`")
    ruler_outdated = (_STUDY, "a shared ruler has since been corrected",
        "Marks from release 0.4.0 hold a copy of a ruler that was later changed or removed",
        "Open the ruler's picture with the others in `ci mark`, and share it again")
    same_picture = (_STUDY, "the same picture is used twice",
        "A picture is in two hearts or has two weights, or it is named as a copy but has another outline. "
        "That can make a heart incomplete", "Exclude it where it does not belong")
    pictures_unlisted = (_STUDY, "some pictures are not in the study",
        "A picture in the same folders as the listed ones has no row", "Give it a row")
    pictures_changed = (_STUDY, "some pictures have changed since the manifest was saved",
        "A folder's saved manifest was given by itself, and some of its names now hold other pictures",
        "Run `ci study` on the folder")
    faces_differ = (_STUDY, "the two faces of a slice differ greatly",
        "Two faces differ too much to be one slice", "Check the rows and the outlines")
    names_alike = (_STUDY, "its name, or its group's, may be mistyped",
        "Two names differ only by punctuation or a leading zero. Or a name is a date, as Excel makes of 3-1",
        "Type the names again, in a column formatted as text")
    weight_outlier = (_STUDY, "a slice's weight may be mistyped",
        "One slice's weight is far from the rest, or three or more slices all have one weight",
        "Check that each is that slice's own weight")
    heart_outlier = (_STUDY, "one of its numbers is far from the rest of its group",
        "One heart is far from the rest of its group", "Check its rows and outlines")
    blue_missing = (_STUDY, "the blue dye may have been misread",
        "A face has no Evans blue between faces that do, or a heart has nothing at risk. Or only one face of "
        "the study has a little blue, which was not taken for dye",
        "Mark the remote muscle, or give `--evans-blue`")
    spreads_differ = (_STUDY, "the groups vary too differently for the analysis of variance",
        "One cell's SD is over twice another's, and Bartlett's test has p < 0.01", "Rely on the pairs")
    reference_missing = (_STUDY, "some pictures have no second outline to compare",
        "Some pictures have no usable tracing in `--reference`, or no outline in `--second-marks`, so they "
        "are not in the agreement", "Add or correct those outlines")
    not_uniform = (_POINTS, "the points are not uniform",
        "The points are crowded in places or do not fill the frame, and get no sizes. Or they lie on a grid, "
        "and the standard errors do not apply", "Check the sampling and `--frame`")
    too_few_points = (_POINTS, "there are too few points",
        "The points are too sparse for the body's detail. The boundary is probably too low",
        "Use more points")
    stray_labels = (_POINTS, "some points may have the wrong label",
        "Single points lie among points of the other label. Each adds a false boundary",
        "Correct them, or raise `--g1` and `--r1`")
    # fmt: on
