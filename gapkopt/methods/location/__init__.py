"""Methods for forms in which it matters which agents are open, and jobs like some far more."""
