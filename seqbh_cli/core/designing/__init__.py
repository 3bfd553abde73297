"""From settings and hypotheses to tables of critical values."""
