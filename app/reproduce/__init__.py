"""Setting the bundled studies' results beside the figures that their papers print."""
