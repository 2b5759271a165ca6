"""What tagging does to fish, and how many tags are lost or go unreported."""

METHODS = ("cage_survival", "relative_survival", "reporting_rate", "tag_shedding")
