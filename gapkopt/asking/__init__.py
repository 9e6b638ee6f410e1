"""Questions about a plan or an instance: why not, what else, and what is scarce."""
