"""What is said and shown of an appraisal: its states, their pairing, its scenarios and its story. Private."""
