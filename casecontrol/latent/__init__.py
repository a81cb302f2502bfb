"""Internal: missing subgroup labels and measurement error. Use the names in `casecontrol`."""
