"""Whole jobs, each made of loads and runs: the main job, a rename and an upgrade."""
