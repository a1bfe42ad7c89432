"""Files of any kind as grids of cells, and cells as text, numbers or times."""
