"""The public functions and the results they return."""
