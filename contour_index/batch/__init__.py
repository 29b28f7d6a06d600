"""Many images: finding them, measuring them in parallel, and keeping what is finished."""
