"""Turns the notebooks into the site. Nothing here is for use from a chapter."""
