"""What a lab would write for itself. Each peer takes a picture and its marks, and gives a mask.

Run on two files, it is the plain script that `speed.py` times:

    python benchmarks/segmentation_peers.py PHOTOGRAPH MARKS
"""

import sys

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.measure import perimeter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


def plain_lda(rgb, marks):
    """Two classes in RGB, applied to every pixel, with small objects and holes removed."""
    lda = LinearDiscriminantAnalysis().fit(rgb[marks > 0], marks[marks > 0] == 1)
    return _without_small_parts(lda.predict(rgb.reshape(-1, 3)).reshape(marks.shape))


def random_forest(rgb, marks):
    """scikit-image's trainable segmentation: a forest on smoothed intensity, edges and texture."""
    from skimage.feature import multiscale_basic_features
    from sklearn.ensemble import RandomForestClassifier

    features = multiscale_basic_features(rgb, sigma_min=1, sigma_max=8, channel_axis=-1, workers=1)
    forest = RandomForestClassifier(50, max_depth=10, random_state=0)
    forest.fit(features[marks > 0], marks[marks > 0])
    return _without_small_parts(forest.predict(features.reshape(marks.size, -1)).reshape(marks.shape) == 1)


def marked_patches(mask, marks):
    patches, _ = ndimage.label(mask, np.ones((3, 3)))
    return np.isin(patches, patches[mask & (marks == 1)])


def _without_small_parts(mask, least_px=64):
    for _ in ("objects", "holes"):
        pieces, _ = ndimage.label(mask)
        mask = ~(mask & (np.bincount(pieces.ravel()) >= least_px)[pieces])
    return mask


if __name__ == "__main__":
    region = plain_lda(*(np.asarray(Image.open(name)) for name in sys.argv[1:3]))
    print(perimeter(region) / region.sum() ** 0.5)
