"""Internal: estimation under label shift. Use the names in `casecontrol`."""
