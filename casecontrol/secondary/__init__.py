"""Internal: secondary analysis of case-control studies. Use the names in `casecontrol`."""
