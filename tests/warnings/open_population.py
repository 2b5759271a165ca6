"""Examples of the warnings of the methods for open populations."""

EXAMPLES = []
