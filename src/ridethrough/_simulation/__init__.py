"""One closed-loop run, stepped through the real nodes."""
