"""An appraisal, made of the results of up to three endpoints: the time in each state, and what follows."""
