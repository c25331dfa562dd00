"""What is claimed of a loop, and the rigorous check of it."""
