"""What is done with results: writing, summarising, drawing and exporting."""
