"""Figures, maps, the HTML page and exports. They use results only."""
