"""The estimator of Cuevas, Fraiman and Rodríguez-Casal (2007), in any dimension. Knows no files.

Read `equations` (section 2), then `estimator` (section 4). `band` and `gauges` make them quick.
"""
