"""The one noise fit, and the call into the kernels that makes it."""
