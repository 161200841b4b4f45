"""One module for each paper, whose `checks(data)` yields the rows of docs/validation.md."""
