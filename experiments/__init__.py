"""What to run and what it means: studies, plans, published figures, statistics, reports."""
