"""What a design is, guarantees and needs, in sentences."""
