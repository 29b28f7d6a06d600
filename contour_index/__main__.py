"""Run the command line as ``python -m contour_index``."""

from contour_index.cli.main import main

if __name__ == "__main__":
    main()
