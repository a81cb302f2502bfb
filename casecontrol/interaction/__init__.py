"""Internal: gene-environment interaction. Use the names in `casecontrol`."""
