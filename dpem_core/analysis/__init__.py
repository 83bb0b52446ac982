"""Private. The analysis file, running it, background jobs and saved projects."""
