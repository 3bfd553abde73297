"""What people read: summaries, terminal tables, explanations and plots."""
