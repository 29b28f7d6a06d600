import numpy as np
import pytest
import tifffile
from roifile import ROI_TYPE, ImagejRoi

from contour_index.core.errors import InputError
from contour_index.io.drawings.label_images import PALETTE
from contour_index.io.images.reading import read_image
from contour_index.io.marks.reading import read_marks
from tests.pictures import STROKES, dabs, disc, heart

MARKS = dabs(*STROKES)


def painted(colours):
    return np.where(MARKS[..., None] > 0, np.array(colours, np.uint8)[MARKS], heart())


@pytest.mark.parametrize("original", ["heart.png", "heart.jpg"])
def test_strokes_on_a_copy_of_the_photograph_are_marks(save, original):
    marks = read_marks(save("copy.png", painted(PALETTE)), read_image(save(original, heart())))
    assert np.array_equal(marks.labels, MARKS)


def test_a_copy_saved_as_jpeg_keeps_the_middle_of_its_strokes(save, codes):
    marks = read_marks(save("copy.jpg", painted(PALETTE)), read_image(save("heart.png", heart())))
    assert (marks.labels == MARKS)[marks.labels > 0].all()
    assert (np.bincount(marks.labels.ravel()) > 0.6 * np.bincount(MARKS.ravel())).all()
    assert codes(marks) == ["note"]


def test_a_copy_that_lost_the_rotation_tag_is_turned(save, save_tagged, as_stored):
    picture = read_image(save_tagged("heart.png", as_stored(heart(), 6), 6))
    assert np.array_equal(read_marks(save("copy.png", as_stored(painted(PALETTE), 6)), picture).labels, MARKS)


def test_other_colours_are_named_and_can_be_mapped(save):
    picture = read_image(save("heart.png", heart()))
    path = save("copy.png", painted([(0, 0, 0), (0, 0, 255), *PALETTE[2:]]))
    with pytest.raises(InputError, match=r"such as 0000ff\. .*--class-map RRGGBB=CLASS"):
        read_marks(path, picture)
    assert np.array_equal(read_marks(path, picture, [("0000ff", "infarct")]).labels, MARKS)


def test_no_hint_takes_the_strokes_of_several_classes_for_infarct(save, ci):
    copy = heart()
    copy[disc(290, 180, 25)], copy[disc(130, 180, 25)] = PALETTE[1:3]
    message = ci("estimate", save("copy.png", copy), "--mask").stderr
    assert "--marks" in message
    assert ": --" not in message


def test_strokes_on_another_photograph_are_refused(save):
    with pytest.raises(InputError, match="no class"):
        read_marks(save("copy.png", painted(PALETTE)), read_image(save("other.png", heart()[:, ::-1])))


@pytest.mark.parametrize("key", ["Overlays", "ROI"])
def test_rois_inside_a_tiff_are_mentioned_and_work_as_marks(tmp_path, estimate, hint, key):
    roi = ImagejRoi(roitype=ROI_TYPE.RECT, name="infarct", left=280, top=170, right=300, bottom=185).tobytes()
    bar = ImagejRoi(roitype=ROI_TYPE.RECT, name="|SB|", right=50, bottom=4).tobytes()
    path = tmp_path / "my heart.tif"
    tifffile.imwrite(path, heart(), imagej=True, metadata={key: [roi, bar] if key == "Overlays" else roi})
    assert np.bincount(read_marks(path, read_image(path)).labels.ravel())[1:].tolist() == [20 * 15]
    result = estimate(path, *hint(estimate(path)["warnings"]["rois_unused"]))
    assert (result["source"], "rois_unused" in result["warnings"]) == ("marks", False)
