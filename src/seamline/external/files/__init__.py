"""Programs that read an input file and write a result file in each call."""
