"""Every measurement, declared once. Tables, plots, the agreement and the page loop over them."""
