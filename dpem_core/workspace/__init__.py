"""What the server keeps: projects, their format, autosave, jobs and warm-up. Private."""
