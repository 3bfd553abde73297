"""What a cell means: a number, a time, a name or a hypothesis's field."""
