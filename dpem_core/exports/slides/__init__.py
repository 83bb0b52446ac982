"""A PowerPoint file's theme, pages and charts. Private."""
