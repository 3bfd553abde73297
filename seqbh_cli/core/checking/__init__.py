"""Whether the data follow the model that the guarantee rests on."""
