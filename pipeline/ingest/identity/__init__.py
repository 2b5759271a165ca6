"""What a load's files are to the stored ones: corrections, successors, copies or strangers."""
