"""The errors of normal points, and whether their σ is honest."""
