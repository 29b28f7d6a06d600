"""Every warning, with its meaning and remedy. docs/warnings.md is written from here.

The codes are stable, since scripts test for them. A message adds the particulars of the case at hand.
"""

from dataclasses import dataclass
from enum import Enum


@dataclass(frozen=True)
class CodedWarning:
    """A reason to look twice at a result: a `Code`'s name, and what was found in words for a clinician."""

    code: str
    message: str

    @property
    def is_about_outline(self) -> bool:
        """Whether accepting the outline answers it."""
        return self.code in Code.__members__ and Code[self.code].value[0] == _OUTLINE


_OUTLINE, _RESULT, _FILE = "Outlines: accepting answers these", "Pictures and results", "Files"
_RUN, _STUDY, _POINTS = "Batches and marking", "Studies", "Points"


class Code(Enum):
    """Each is a topic, a meaning and a remedy. Call one with a message to get a warning."""

    def __call__(self, message: str) -> CodedWarning:
        return CodedWarning(self.name, message)

    # fmt: off
    unmarked = _OUTLINE, "The outline is automatic", "Look at it"
    not_ttc = _OUTLINE, "An unmarked picture does not look like a TTC slice", "Mark it"
    disputed_outline = (_OUTLINE, "Place and colour disagree on over 5% of the slice, or the marks name no "
        "infarct and one is seen", "Mark which it is")
    faint_stain = (_OUTLINE, "Over 5% of the slice is between muscle and infarct in colour, by a faint "
        "stain or by glare", "Mark which it is")
    possible_lining = (_OUTLINE, "A white band along the cavity could be endocardium or infarct",
        "If it is on the wrong side of the outline, click it in `ci mark`")
    unstained = (_OUTLINE, "No muscle in the picture is red or blue, and it is too dark to be plainly dead",
        "Check the staining. Photograph a dead slice beside a stained one")
    ventricle_unknown = (_OUTLINE, "`--ventricle left` was given for a mask, or a picture with no heart",
        "Exclude the right ventricle yourself")
    unstable_index = (_OUTLINE, "The likely range is wider than 25% of the index, or another reading finds "
        "an infarct where this finds none", "Mark the unclear places, or report the range")
    classes_overlap = (_OUTLINE, "Colour barely tells the infarct from the rest. In training, over 10% of "
        "held-out marks were wrong", "Look for strokes of the wrong class")
    unfamiliar_colours = (_OUTLINE, "Much of the tissue has colours that the marks or the model lack",
        "Mark those colours, or check the light")
    much_removed = (_OUTLINE, "Cleanup took over 10% of the area found",
        "See in `--figure` that it was not infarct")
    detail_unresolved = (_RESULT, "The picture is too soft or too small for the detail",
        "Use the detail that it names, or a sharper picture")
    several_slices = (_RESULT, "k slices were measured as one, which raises the index about √k times",
        "Use `--split`")
    touches_edge = (_RESULT, "The region reaches the frame, so the index is too low",
        "Use a wider picture. For points, see that `inside` is not reversed")
    low_resolution = (_RESULT, "Under 10,000 pixels or 8,000 voxels, or much boundary in parts at most two "
        "wide", "Use a closer picture, or `--clean`")
    thick_slices = (_RESULT, "A volume's slices are over 3 times as thick as a voxel is wide, or over 1.5 "
        "times and fewer than 8", "Compare only like scans")
    acceptance_outdated = (_RESULT, "The photograph has changed since its outline was accepted",
        "Accept it again with `ci mark`")
    options_ignored = (_RESULT, "An accepted outline was measured, so some options changed nothing",
        "To apply them, edit the outline in `ci mark`")
    scale_conflict = (_RESULT, "The given pixel size was used, and differs from the ruler by over 5%",
        "Correct one of them")
    scale_implausible = (_RESULT, "By its scale, a slice is under 0.5 mm² or over 400 cm²",
        "Give the pixel size in mm a pixel")
    tissue_cut = _RESULT, "The slice leaves the frame, so its shares are of a part", "Use a wider picture"
    colours_implausible = (_RESULT, "The photograph is grey, or its red and blue seem exchanged",
        "Export it again in colour, as RGB")
    colour_approximate = _FILE, "CMYK or wide-gamut colour with no usable profile", "Export as sRGB"
    channels_as_rgb = (_FILE, "Three unnamed channels were read as red, green and blue",
        "Check the colours in `--figure`")
    channels_as_slices = (_FILE, "A stack's pages are called channels, and were read as slices",
        "Use `--page` if they are not")
    first_view_used = _FILE, "A JPEG holds several full-size views", "Export the view that you want"
    values_missing = _FILE, "A volume has NaN or infinite voxels, read as 0", "Check the file"
    scale_unusable = (_FILE, "The file's scale has an unknown unit or lacks an axis, so results are in "
        "pixels", "Give `--pixel-size`")
    spacing_conflict = (_FILE, "A file's two scales disagree. NIfTI's `pixdim` or ImageJ's unit was used",
        "Give `--pixel-size` if that is wrong")
    spacing_unit_unknown = (_FILE, "NIfTI or NRRD names no unit; mm was assumed",
        "Give `--pixel-size` if that is wrong")
    slice_spacing_assumed = (_FILE, "An ImageJ stack states no slice spacing; 1 unit was assumed",
        "Give `--pixel-size X Y Z`")
    dpi_ignored = (_FILE, "The file's calibration is only a print resolution, so results are in pixels",
        "Give `--pixel-size`, or `--use-dpi` for a scan")
    dpi_nominal = (_FILE, "`--use-dpi` found 72 or 96 DPI, which programs write when they know none",
        "Give `--pixel-size`")
    stack_as_volume = (_FILE, "A stack with no slice spacing was measured as one volume of cubes",
        "Give `--pixel-size X Y Z`, or `--page` for one slice")
    grid_sheared = _FILE, "A volume's axes are not at right angles", "Resample it"
    frame_removed = (_FILE, "A margin or frame around a mask was left out",
        "Check it in `--figure`, or save the mask alone")
    outline_unfilled = (_FILE, "The region is a thin line around an empty area, and the line was measured",
        "If it is a tracing, fill it in")
    flat_paint = (_FILE, "Part of a photograph is painted over in one flat colour",
        "Use `--mask` to measure the paint, or give the unpainted photograph")
    rois_unused = _FILE, "An ImageJ TIFF holds ROIs, which were not used", "Give the same file as `--marks`"
    mask_thresholded = (_FILE, "A lossy or soft-edged mask, or a probability map, was cut at mid-range",
        "Save masks as PNG")
    mask_lossy = _FILE, "Labels were saved with lossy compression", "Save masks as PNG"
    mask_uniform = _FILE, "The mask is one value other than 0, or wholly transparent", "Check the file"
    background_unclear = (_FILE, "Neither value fills 75% of the border",
        "Check it, and use `--invert` or `--label`")
    label_absent = (_FILE, "A requested label is not in the mask, or an outline file has no infarct",
        "Check `--label` or `--class-map`")
    exclusion_unclear = (_FILE, "What `--exclude` leaves out may not be what was meant",
        "Check it in `--figure`")
    shapes_skipped = _FILE, "Shapes with no class were left out", "Name their class with `--class-map`"
    shapes_merged = (_FILE, "Unnamed areas lie within one another, and were merged",
        "Give the inner ones a class")
    shapes_beyond_picture = (_FILE, "Shapes reach more than 10% past the picture's right or bottom edge",
        "See that they were drawn on this picture")
    marks_turned = (_FILE, "The marks were made before the picture was turned, and were turned with it",
        "Check them with `ci mark`")
    marks_taken_upright = (_FILE, "The marks fit both ways round, and the colours chose upright",
        "Check them with `ci mark`")
    marks_other_picture = _FILE, "The picture has changed since it was marked", "Check them with `ci mark`"
    table_encoding_assumed = _FILE, "The table is not Unicode", "Save it as CSV UTF-8"
    first_sheet_used = _FILE, "Several sheets have the required columns", "Put the right sheet first"
    mixed_details = (_RUN, "A batch's rows have different details, or a study's would have had",
        "Give `--detail`")
    files_skipped = (_RUN, "Files of no known format, or a picture's own outlines, were passed over",
        "Convert those that are pictures")
    folders_skipped = _RUN, "Subfolders hold images, and `--recursive` was not given", "Add `--recursive`"
    marks_shared = _RUN, "One `--marks` file was laid on several images", "Use `ci train` and `--model`"
    marks_moved = (_RUN, "A picture was renamed or moved. Its marks were found by its content, and used",
        "Run `ci mark`, which renames them")
    marks_orphaned = _RUN, "A marks file belongs to no picture", "Put the picture back, or remove the marks"
    table_unused = (_RUN, "`--eps` or a like option was given without `--long`, and changed nothing",
        "Add `--long FILE`")
    not_saved = (_RUN, "`ci mark` cannot write a marks file, and tries again every second",
        "Check the folder and its drive")
    image_failed = (_STUDY, "An image is missing, cannot be measured, or is a volume. The heart is "
        "incomplete", "See the row's message")
    slices_unmatched = (_STUDY, "The slices found in a picture do not match the manifest's rows, or the "
        "other face's. The heart is incomplete", "Check with `--overlays`")
    weights_missing = (_STUDY, "Only some of its slices have a weight. The heart is incomplete",
        "Give all or none")
    mixed_units = (_STUDY, "Only some images or hearts have a scale, or weights or pixel sizes differ more "
        "than a hundredfold. That can make a heart incomplete", "Give each a `pixel_size`, in one unit")
    slice_gap = _STUDY, "Its slices' numbers skip one", "Look for a missing row"
    faces_uneven = (_STUDY, "A slice has one face where others have two, or has more than two",
        "Check the rows")
    weights_equal = (_STUDY, "Its three or more slices have one weight, which may be the whole heart's",
        "Give each slice's own")
    slices_unlisted = (_STUDY, "A picture shows slices that no row uses, or several for one slice's row",
        "Check with `--overlays`")
    slices_pooled = (_STUDY, "Several slices were measured as one, by `--no-split` or as they were "
        "accepted. The heart has no index", "Withdraw the acceptance, and accept again")
    no_index = _STUDY, "The region fills a whole image. The heart has no index", "Use a wider picture"
    no_infarct = (_STUDY, "No slice has an infarct, and not all are accepted. The heart counts as 0%, and "
        "has no index", "Look at its outlines")
    no_tissue = (_STUDY, "An image's tissue area is not known, as in a mask. The heart has no percentages",
        "Give photographs, with the background marked")
    no_blue = (_STUDY, "The study uses Evans blue and this heart shows none, so all of it is taken to be at "
        "risk", "Mark the remote muscle")
    no_risk = _STUDY, "The heart is wholly blue, and has no `infarct_pct_of_risk`", "Look at its outlines"
    scale_assumed = (_STUDY, "Pictures with no scale were taken to have the magnification of the others",
        "Give each a `pixel_size`")
    weighting_differs = (_STUDY, "Some hearts are weighted by weight and others by area",
        "Give the missing weights")
    same_picture = _STUDY, "Two files have the same content", "Check the manifest"
    names_merged = (_STUDY, "Names that differ only in letter case, or groups' in spaces, were taken as one",
        "Spell them alike")
    name_is_date = (_STUDY, "A heart or a group is named by a date, as Excel makes of 3-1",
        "Format the column as text")
    pictures_unlisted = _STUDY, "A picture beside the listed ones is in no row", "Give it a row"
    columns_unused = _STUDY, "The manifest has columns that were not read", "Check their spelling"
    faces_differ = _STUDY, "Two faces differ too much to be one slice", "Check the rows and the outlines"
    faces_mispaired = (_STUDY, "A tray's faces pair better in another order, as when it was turned over",
        "Give each slice its `position`")
    names_alike = (_STUDY, "Two hearts' or groups' names differ only by punctuation or a leading zero",
        "Spell them alike if they are one")
    weight_outlier = _STUDY, "One slice's weight is far from the rest", "Look for a slip in typing it"
    heart_outlier = _STUDY, "One heart is far from the rest of its group", "Check its rows and outlines"
    blue_missing = _STUDY, "A face has no Evans blue between faces that do", "Mark its remote muscle"
    sizes_apart = (_STUDY, "The groups' sizes hardly overlap, so the adjusted difference is an extrapolation",
        "Report both comparisons")
    few_hearts = _STUDY, "There are too few hearts to adjust a comparison well", "Rely on the intervals"
    second_marks_missing = (_STUDY, "The second observer has not accepted or outlined some pictures",
        "Mark them with `ci mark --marks-dir`")
    not_uniform = (_POINTS, "The points are crowded in places, do not fill the frame, or lie on a grid. No "
        "figure can be trusted", "Check the sampling and `--frame`")
    too_few_points = (_POINTS, "The points are too sparse for the body's detail. The boundary is probably "
        "too low", "Use more points")
    stray_labels = (_POINTS, "Points lie alone among the other label. Each adds a false boundary",
        "Correct them, or raise `--g1` and `--r1`")
    columns_ignored = _POINTS, "A column that could be a coordinate was not read as one", "Rename it"
    # fmt: on
