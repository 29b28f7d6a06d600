"""The defaults of a run. `ci --help` reads these, so nothing is imported here."""

# A large photograph takes several hundred MB, so more workers than this must be asked for.
MOST_JOBS = 8
MOST_JOBS_ALLOWED = 256
# This is the limit for one image, which usually takes seconds.
TIME_LIMIT_S = 1800
