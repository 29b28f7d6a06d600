"""Classifies tissue by colour with Fisher LDA, and chooses the pixels to train it on."""
