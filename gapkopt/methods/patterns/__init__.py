"""Column generation, for problems with few jobs an agent.

A pattern is a set of jobs that one agent can take. A solution is a pattern for each agent, and the
linear program over all patterns (Gilmore and Gomory's) bounds it much better than prices do.
"""
