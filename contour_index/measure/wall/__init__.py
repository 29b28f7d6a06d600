"""The left ventricle's wall: its cavity, its midline and the chords across it. Start at `finding.py`."""
