"""What every layer uses: errors, limits, progress, files and the display of results."""
