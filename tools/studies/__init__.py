"""The long simulations behind the replication pages, by name."""

from tools.studies import interaction, measurement, mixture, scan, secondary, shift

STUDIES = {
    name: study
    for family in (secondary, scan, interaction, shift, mixture, measurement)
    for name, study in family.STUDIES.items()
}
