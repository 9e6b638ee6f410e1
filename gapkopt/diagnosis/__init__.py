"""Why nothing fits, in the labels of the instance."""
