"""The searches for gains and norms. Nothing here is trusted: the checker proves what they find."""
