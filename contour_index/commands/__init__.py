"""What each command does: it measures, and then hands the results to `report`."""
