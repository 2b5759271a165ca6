"""Curves of growth, from the lengths of fish at release and at recapture."""
