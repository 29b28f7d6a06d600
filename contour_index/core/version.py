"""The release number, read by the build and written into every result."""

VERSION = "0.5.0"
