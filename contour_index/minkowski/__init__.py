"""The estimator of Cuevas, Fraiman and Rodríguez-Casal (2007), on arrays of any dimension.

Read `equations` (the paper's section 2), then `estimator` (section 4). `band` and `gauges` make them fast.
`headline` is the number that the tool reports: it measures the `tube` around a `polygon` or a `surface`.
Nothing here reads or writes files.
"""
