"""Sequential tests of many data streams, with control of FDR and FNR."""
