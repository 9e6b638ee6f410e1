"""Methods for items and bins that come in kinds. None of them lists pairs."""
