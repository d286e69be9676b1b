"""What every layer needs: errors, limits, workers and files."""
