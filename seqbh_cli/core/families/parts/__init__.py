"""What families are made of, and the numerics that several of them share."""
