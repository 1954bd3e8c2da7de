"""A result as one HTML page with inline SVG. It has no script, and loads nothing."""
