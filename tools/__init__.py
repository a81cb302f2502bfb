"""Development scripts. Run them through the Makefile."""
