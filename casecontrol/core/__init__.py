"""Internal: what every family of methods shares. Use the names in `casecontrol`."""
