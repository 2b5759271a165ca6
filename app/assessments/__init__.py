"""Files for assessment programs. Each format is a module, listed in `writing.FORMATS`."""
