"""Plants, their sampling and structure, and jamming patterns and budgets."""
