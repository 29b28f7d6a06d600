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
        """Whether accepting the outline answers the warning."""
        return self.code in Code.__members__ and Code[self.code].topic == _OUTLINE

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
        "An unmarked picture does not look like a TTC slice", "Give the `--stain` that it names, or mark it")
    wrong_stain = (_OUTLINE, "this does not look like the stain that was given",
        "An unmarked picture does not look like a section in the `--stain`",
        "Give the `--stain` that it names, or mark it")
    disputed_outline = (_OUTLINE, "part of the slice may or may not be infarct",
        "The network and the colours disagree on over 5% of the slice. Or the marks show no infarct, but "
        "the picture does", "Mark that part as infarct or muscle")
    faint_stain = (_OUTLINE, "faint stain or glare makes the outline uncertain",
        "Over 5% of the slice has a colour between muscle and infarct, because of a faint stain or glare",
        "Mark that part as infarct or muscle")
    possible_lining = (_OUTLINE, "a white band could be endocardium or infarct",
        "A white band along the cavity could be endocardium or infarct",
        "If it is on the wrong side of the outline, click it in `ci mark`")
    vague_risk = (_OUTLINE, "the edge of the blue dye is vague",
        "Much of the area at risk lies where the dye fades", "Mark the remote and the viable muscle")
    unstained = (_OUTLINE, "the slice may be unstained rather than dead",
        "No muscle in the picture is red or blue, and it is too dark to be clearly dead",
        "Check the staining. Photograph a dead slice beside a stained one")
    ventricle_unknown = (_OUTLINE, "the right ventricle could not be left out",
        "`--ventricle left` was given for a mask, a picture with no heart, or a section with no midline",
        "Exclude the right ventricle yourself")
    unstable_index = (_OUTLINE, "the outline is uncertain, and so is the index",
        "The likely range is wider than 25% of the index. Or no infarct was found, but a slightly more "
        "lenient outline finds one", "Mark the unclear places, or report the range")
    classes_overlap = (_OUTLINE, "infarct and muscle are close in colour",
        "The infarct's colour is very close to that of the rest. In training, over 10% of the held-out "
        "marks were classified wrongly", "Look for strokes of the wrong class")
    unfamiliar_colours = (_OUTLINE, "some colours are unlike those that were marked",
        "Much of the tissue has colours that the marks or the model lack",
        "Mark those colours, or check the light")
    much_removed = (_OUTLINE, "many small patches were left out",
        "Cleanup removed over 10% of the area that was found", "See in `--figure` that it was not infarct")
    detail_unresolved = (_RESULT, "blur may make the index too low",
        "The picture is too blurred or too small for the detail",
        "Use the detail that it names, or a sharper picture")
    several_slices = (_RESULT, "several slices were measured as one, so the index is too high",
        "Several slices were measured as one. For k slices, that raises the index about √k times",

        "Use `--split`. If that cannot part them, photograph them apart")
    order_unclear = (_RESULT, "the slices may be numbered in the wrong order",
        "A tray's slices lie in no clear rows, so their order is in doubt",
        "Check the numbers with `--overlays`. In a manifest, give each slice its `position`")
    touches_edge = (_RESULT, "the infarct reaches the edge of the picture",
        "The region reaches the edge of the picture, so the index is too low",
        "Use a wider picture. For points, see that `inside` is not reversed")
    low_resolution = (_RESULT, "the infarct covers few pixels",
        "The region has under 10,000 pixels or 8,000 voxels, or much of its boundary is in parts that are "
        "at most two pixels wide", "Use a closer picture, or `--clean`")
    thick_slices = (_RESULT, "the scan's slices are thick",
        "A volume's slices are over 3 times as thick as a voxel is wide, or over 1.5 times and fewer than "
        "8", "Compare only similar scans")
    acceptance_outdated = (_RESULT, "the picture changed after its outline was accepted",
        "The photograph has changed since its outline was accepted", "Accept it again with `ci mark`")
    options_ignored = (_RESULT, "some options did not apply to the accepted outline",
        "An accepted outline was measured, so some options changed nothing",
        "To apply them, edit the outline in `ci mark`")
    left_out = (_RESULT, "an observer excluded this slice",
        "The slice was excluded on the page. A study leaves it out, and other commands still measure it",
        "Do not use its numbers, or count it again in `ci mark`")
    scale_conflict = (_RESULT, "the ruler and the pixel size disagree",
        "The given pixel size was used, and differs from the ruler by over 5%", "Correct one of them")
    scale_implausible = (_RESULT, "the scale gives an impossible size",
        "At this scale, a slice is under 0.5 mm² or over 400 cm²", "Give the pixel size in mm per pixel")
    tissue_cut = (_RESULT, "part of the slice is outside the picture",
        "The edge of the picture cuts the slice, so its percentages describe only a part of it",
        "Use a wider picture")
    colours_implausible = (_RESULT, "the picture's colours look wrong",
        "The photograph is grey, or its red and blue seem exchanged", "Export it again in colour, as RGB")
    colour_approximate = (_FILE, "the picture's colours are approximate",
        "The file has CMYK or wide-gamut colour, and no usable profile", "Export as sRGB")
    channels_as_rgb = (_FILE, "the colour channels were guessed",
        "Three unnamed channels were read as red, green and blue", "Check the colours in `--figure`")
    channels_as_slices = (_FILE, "the file's channels were read as slices",
        "A stack's pages are called channels, and were read as slices", "Use `--page` if they are not")
    first_view_used = (_FILE, "only the first picture in the file was used",
        "A JPEG holds several full-size views", "Export the view that you want")
    values_missing = (_FILE, "the scan has missing values",
        "A volume has NaN or infinite voxels, read as 0", "Check the file")
    scale_unusable = (_FILE, "the file's scale could not be used",
        "The file's scale has an unknown unit or lacks an axis, so results are in pixels",
        "Give `--pixel-size`")
    spacing_conflict = (_FILE, "the file has two different scales",
        "A file's two scales disagree. NIfTI's `pixdim` or ImageJ's unit was used",
        "Give `--pixel-size` if that is wrong")
    spacing_unit_unknown = (_FILE, "the scale was assumed to be in mm",
        "NIfTI or NRRD names no unit; mm was assumed", "Give `--pixel-size` if that is wrong")
    slice_spacing_assumed = (_FILE, "the distance between slices was assumed",
        "An ImageJ stack states no slice spacing; 1 unit was assumed", "Give `--pixel-size X Y Z`")
    dpi_ignored = (_FILE, "the file has no true scale, so sizes are in pixels",
        "The file's calibration is only a print resolution, so results are in pixels",
        "Give `--pixel-size`, or `--use-dpi` for a scan")
    dpi_nominal = (_FILE, "the scale may be a program's default",
        "`--use-dpi` found 72 or 96 DPI, which programs write when they know none", "Give `--pixel-size`")
    stack_as_volume = (_FILE, "the distance between slices is not known",
        "A stack has no slice spacing, and was measured as one volume with cubic voxels",
        "Give `--pixel-size X Y Z`, or `--page` for one slice")
    grid_sheared = (_FILE, "the scan's axes are not at right angles",
        "A volume's axes are not at right angles", "Resample it")
    frame_removed = (_FILE, "a frame around the mask was left out",
        "A margin or frame around a mask was left out", "Check it in `--figure`, or save the mask alone")
    outline_unfilled = (_FILE, "a pen line was measured, and not the area inside it",
        "The region is a thin line around an empty area, and the line was measured",
        "If it is a tracing, fill it in")
    flat_paint = (_FILE, "the picture has been painted on",
        "Part of a photograph is painted over in one flat colour",
        "Use `--mask` to measure the paint, or give the unpainted photograph")
    rois_unused = (_FILE, "the tracings in the file were not used",
        "An ImageJ TIFF holds ROIs, which were not used", "Give the same file as `--marks`")
    mask_thresholded = (_FILE, "the mask has soft edges",
        "A lossy or soft-edged mask, or a probability map, was cut at the middle of its range",
        "Save masks as PNG")
    mask_lossy = (_FILE, "compression may have changed the mask",
        "Labels were saved with lossy compression", "Save masks as PNG")
    mask_uniform = (_FILE, "the mask has only one value",
        "The mask is one value other than 0, or wholly transparent", "Check the file")
    background_unclear = (_FILE, "infarct and background may be the wrong way round",
        "It is unclear which value is the background, since neither fills 75% of the border",
        "Check it, and use `--invert` or `--label`")
    label_absent = (_FILE, "the label for infarct was not found",
        "A requested label is not in the mask, or an outline file has no infarct",
        "Check `--label` or `--class-map`")
    exclusion_unclear = (_FILE, "the wrong part may have been left out",
        "What `--exclude` leaves out may not be what was meant", "Check it in `--figure`")
    areas_as_marks = (_FILE, "a tracing was used only to teach colours",
        "`--marks` has closed areas of infarct. They train the classifier, and are not the outline",
        "To measure them as drawn, give them with `--outlines`")
    tracing_contradicts = (_FILE, "the traced infarct lies outside a region that should hold it",
        "Over 3% of a traced infarct lies outside the wall, where it does not count, or outside the area at "
        "risk. Or most of the remote muscle lies outside the wall", "Correct the tracing")
    tracing_size = (_FILE, "the tracing was made on a picture of another size",
        "A tracing has another size than its picture. It was scaled if its proportions are the same",
        "Check it with `--figure`")
    tracing_unused = (_FILE, "the tracing and the picture's marks disagree",
        "A picture has both a tracing and marks that were not made from it as it is now",
        "Keep the one that you mean, or give another `--marks-dir`")
    shapes_skipped = (_FILE, "some shapes in the tracing did not count",
        "Lines, points, QuPath's detections or unnamed areas were left out",
        "Give each its class, or `ignore`, with `--class-map`")
    shapes_merged = (_FILE, "nested tracings were merged",
        "Areas of one kind lie over one another, and were merged",
        "If one is a hole, name it `viable` or `cavity`")
    shapes_beyond_picture = (_FILE, "the tracings do not fit the picture",
        "Marks or exclusions reach more than 10% past the picture's right or bottom edge",
        "See that they were drawn on this picture")
    marks_turned = (_FILE, "the picture was turned after it was marked",
        "The marks were made before the picture was turned, and were turned with it",
        "Check them with `ci mark`")
    marks_taken_upright = (_FILE, "the marks could fit the picture in two ways",
        "The marks fit the picture both upright and turned. Upright matches the colours better, and was "
        "used", "Check them with `ci mark`")
    marks_other_picture = (_FILE, "the picture changed after it was marked",
        "The picture has changed since it was marked", "Check them with `ci mark`")
    table_encoding_assumed = (_FILE, "names in the table may be misspelt",
        "The table is not Unicode, and was read as Western European text", "Save it as CSV UTF-8")
    first_sheet_used = (_FILE, "only one sheet of the workbook was read",
        "Several sheets have the required columns", "Put the right sheet first")
    mixed_details = (_RUN, "smoothed differently, so the index does not compare with the others",
        "A batch's rows have different details. Or a study's images had, and were brought to one",
        "Give `--detail`")
    files_skipped = (_RUN, "some files were not measured",
        "Some files were skipped: they have no known format, or hold the outlines of a picture that was "
        "measured", "Convert those that are pictures")
    folders_skipped = (_RUN, "subfolders were not measured",
        "Subfolders hold images, and `--recursive` was not given", "Add `--recursive`")
    marks_shared = (_RUN, "one set of marks was used for several pictures",
        "One `--marks` file was used for several images", "Use `ci train` and `--model`")
    marks_moved = (_RUN, "the picture was renamed after it was marked",
        "A picture was renamed or moved. Its marks were found by its content, and used",
        "Run `ci mark`, which renames them")
    marks_orphaned = (_RUN, "some marks belong to no picture",
        "A marks file belongs to no picture", "Put the picture back, or remove the marks")
    table_unused = (_RUN, "some options changed nothing",
        "`--eps` or a similar option was given without `--long`, and changed nothing", "Add `--long FILE`")
    not_saved = (_RUN, "the marks are not saved",
        "`ci mark` cannot write a marks file, and tries again every second", "Check the folder and its drive")
    image_failed = (_STUDY, "a picture could not be measured",
        "An image is missing, cannot be measured, or is a volume. The heart is incomplete",
        "See the row's message")
    slices_unmatched = (_STUDY, "the slices found do not match the slices listed",
        "The slices found in a picture do not match the manifest's rows, or those in the other face's "
        "picture. The heart is incomplete", "Check with `--overlays`")
    weights_missing = (_STUDY, "some slices have no weight",
        "Only some of a heart's slices have a weight. The heart is incomplete", "Give all or none")
    mixed_units = (_STUDY, "the scales or weights are in different units",
        "Only some images or hearts have a scale, or weights or pixel sizes differ more than a "
        "hundredfold. That can make a heart incomplete", "Give each a `pixel_size`, in one unit")
    slice_gap = (_STUDY, "a slice may be missing",
        "A heart's slice numbers have a gap", "Look for a missing row")
    faces_uneven = (_STUDY, "the slices have different numbers of faces",
        "A slice has one face where others have two, or has more than two", "Check the rows")
    weights_equal = (_STUDY, "every slice has the same weight",
        "Three or more slices of a heart all have the same weight, which may be the whole heart's",
        "Give each slice its own weight")
    slices_unlisted = (_STUDY, "a picture shows more slices than are listed",
        "A picture shows slices that no row uses, or several slices for a row that names one",
        "Check with `--overlays`")
    slices_pooled = (_STUDY, "several slices were measured as one, so there is no index",
        "Several slices were measured as one, because of `--no-split` or because they were accepted so. "
        "The heart has no index", "Withdraw the acceptance, and accept again")
    no_index = (_STUDY, "the infarct fills a whole picture, so there is no index",
        "The region fills a whole image. The heart has no index", "Use a wider picture")
    no_infarct = (_STUDY, "no infarct was found, so there is no index",
        "No slice has an infarct, and not all outlines are accepted. The heart counts as 0%, and has no "
        "index", "Look at its outlines")
    no_tissue = (_STUDY, "the tissue was not outlined, so there are no percentages",
        "An image's tissue area is not known, as in a mask. The heart has no percentages",
        "Give photographs, with the background marked")
    stray_blue = (_STUDY, "one slice has a blue patch that was not taken for dye",
        "Only one face of the study has blue, and under a quarter of it is blue",
        "If the hearts were dyed, give `--evans-blue`")
    no_blue = (_STUDY, "no blue dye was found, so the whole heart counts as at risk",
        "The study uses Evans blue and this heart shows none, so all of it is taken to be at risk",
        "Mark the remote muscle")
    no_risk = (_STUDY, "the whole heart is blue, so there is no area at risk",
        "The heart is wholly blue, and has no `infarct_pct_of_risk`", "Look at its outlines")
    scale_assumed = (_STUDY, "some pictures have no scale of their own",
        "Pictures with no scale were taken to have the magnification of the others",
        "Give each a `pixel_size`")
    ruler_outdated = (_STUDY, "a shared ruler has since been corrected",
        "Pictures have a copy of a ruler that was later changed or removed",
        "Open the ruler's picture with the others in `ci mark`, and share it again")
    weighting_differs = (_STUDY, "its slices have no weights, unlike those of other hearts",
        "Some hearts are weighted by weight and others by area", "Give the missing weights")
    same_picture = (_STUDY, "the same picture is used twice",
        "Two files have the same content", "Check the manifest")
    names_merged = (_STUDY, "two spellings of a name were taken as one",
        "Names that differ only in letter case, or group names that differ only in spaces, were taken as "
        "one", "Spell them alike")
    name_is_date = (_STUDY, "a name has become a date",
        "A heart or a group is named by a date. Excel turns a name such as 3-1 into one",
        "Format the column as text")
    pictures_unlisted = (_STUDY, "some pictures are not in the study",
        "A picture in the same folders as the listed ones has no row", "Give it a row")
    pictures_changed = (_STUDY, "some pictures have changed since the manifest was saved",
        "A folder's saved manifest was given by itself, and some of its names now hold other pictures",
        "Run `ci study` on the folder")
    columns_unused = (_STUDY, "some columns were not read",
        "A further column looks like a misspelt one of ours, or has formulas with no stored value",
        "Check its spelling, or recalculate the workbook")
    faces_differ = (_STUDY, "the two faces of a slice differ greatly",
        "Two faces differ too much to be one slice", "Check the rows and the outlines")
    faces_mispaired = (_STUDY, "the faces may be paired in the wrong order",
        "A tray's faces pair better in another order, as when it was turned over",
        "Give each slice its `position`")
    names_alike = (_STUDY, "its name, or its group's, is nearly the same as another",
        "Two hearts' or groups' names differ only by punctuation or a leading zero",
        "If they are the same, spell them alike")
    weight_outlier = (_STUDY, "one slice's weight may be mistyped",
        "One slice's weight is far from the rest", "Look for a typing mistake")
    heart_outlier = (_STUDY, "one of its numbers is far from the rest of its group",
        "One heart is far from the rest of its group", "Check its rows and outlines")
    blue_missing = (_STUDY, "one slice shows no blue dye, though its neighbours do",
        "A face has no Evans blue between faces that do", "Mark its remote muscle")
    sham_undeclared = (_STUDY, "a group has no infarct at all",
        "No heart of a group has an infarct, so the group is left out of the adjusted comparison",
        "If they are shams, give `--sham`")
    cell_too_small = (_STUDY, "a combination of the factors has too few hearts",
        "A cell of `--factors` is empty or has one heart, so there is no analysis of variance",
        "Leave out a factor, or rely on the pairs")
    spreads_differ = (_STUDY, "the groups vary too differently for the analysis of variance",
        "One cell's SD is over twice another's, and Bartlett's test has p < 0.01", "Rely on the pairs")
    slopes_differ = (_STUDY, "the groups' lines are not parallel",
        "The groups' slopes on the covariate differ, with p < 0.05",
        "Show the scatter plot, and report the plain comparison too")
    min_risk_unused = (_STUDY, "no area at risk was measured",
        "`--min-risk` was given for a study with no Evans blue", "Leave it out, or mark the remote muscle")
    sizes_apart = (_STUDY, "the groups differ too much in size to adjust for it",
        "The groups' sizes hardly overlap, so the adjusted difference is an extrapolation",
        "Report both comparisons")
    few_hearts = (_STUDY, "there are few hearts",
        "There are too few hearts for a reliable adjusted comparison", "Rely on the intervals")
    reference_missing = (_STUDY, "some pictures were not compared with a tracing",
        "Some pictures have no usable tracing in `--reference`, so they are not in the agreement",
        "Add or correct their tracings")
    reference_differs = (_STUDY, "the tool and the tracings count different ventricles",
        "One counts the right ventricle as tissue, and the other does not",
        "Give or leave out `--ventricle left`")
    second_marks_missing = (_STUDY, "the second observer has not checked every picture",
        "The second observer has not accepted or outlined some pictures",
        "Mark them with `ci mark --marks-dir`")
    not_uniform = (_POINTS, "the points are not uniform",
        "The points are crowded in places, do not fill the frame, or lie on a grid. No figure can be "
        "trusted", "Check the sampling and `--frame`")
    too_few_points = (_POINTS, "there are too few points",
        "The points are too sparse for the body's detail. The boundary is probably too low",
        "Use more points")
    stray_labels = (_POINTS, "some points may have the wrong label",
        "Single points lie among points of the other label. Each adds a false boundary",
        "Correct them, or raise `--g1` and `--r1`")
    columns_ignored = (_POINTS, "a column was not read",
        "A column that could be a coordinate was not read as one", "Rename it")
    # fmt: on
