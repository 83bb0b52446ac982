"""Signs that a file of patients contradicts its own reading. Values speak first, and names second."""
