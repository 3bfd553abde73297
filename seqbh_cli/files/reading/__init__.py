"""Tables in: bytes → lines → cells → numbers, times, names and arms → rows."""
