"""Private. The dashboard's shell, session state and widgets."""
