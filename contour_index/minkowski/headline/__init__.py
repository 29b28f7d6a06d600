"""The estimator's limit on a whole image, without its known biases."""
