"""The headline: the limit of the estimator on a whole image, with its known biases removed."""
