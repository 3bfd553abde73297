"""The command line. Its modules import numpy and the rest late, to keep --help quick."""
