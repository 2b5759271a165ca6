"""What tagging does to fish, and how many tags are lost or go unreported."""
