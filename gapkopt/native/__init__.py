"""How kernels are declared, built and loaded."""
