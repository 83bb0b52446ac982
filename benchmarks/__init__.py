"""The runs that write the figures in docs/, with a folder for each kind. Beside the folders is what they share."""
