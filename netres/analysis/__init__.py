"""One module per question that a planner asks."""
