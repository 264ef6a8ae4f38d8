"""Case lists and hospital files, in and out."""
