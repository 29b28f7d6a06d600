"""Run the command line as ``python -m contour_index``."""

import sys

if __name__ == "__main__":
    # Python puts the current folder first, where a user's random.py would stand in for the library's.
    if not sys.flags.safe_path:
        del sys.path[0]
    from contour_index.cli.main import main

    main()
