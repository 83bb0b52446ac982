"""What is said and shown: sentences, tables, charts and slides, and drawing them. Private."""
