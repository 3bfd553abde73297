"""The three commands as library calls: checked options in, and a frozen result out."""
