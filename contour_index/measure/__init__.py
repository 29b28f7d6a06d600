"""From an outline to its numbers: `Regions`, the wall, the measures and `Result`."""
