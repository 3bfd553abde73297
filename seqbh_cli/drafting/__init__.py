"""From a table to the draft of a study file. An outcome is never compared between the arms."""
