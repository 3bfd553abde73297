"""From a source's rows to those that the replay adds up."""
