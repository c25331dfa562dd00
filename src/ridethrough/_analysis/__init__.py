"""Questions asked of a design: its weakest pattern, its price in bits, its fit to a link."""
