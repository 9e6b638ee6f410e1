"""Lower an instance into the form: a file for each rule, and the assembly that they share."""
