"""The models that the DPEM is compared with. Private."""
