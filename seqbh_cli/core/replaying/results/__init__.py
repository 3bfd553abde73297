"""What a replay has found, and the tables that say so."""
