"""From an expert's words and judgements to a prior. Private."""
