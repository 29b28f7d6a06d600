"""The server, and all that passes between it and the page in static/."""
