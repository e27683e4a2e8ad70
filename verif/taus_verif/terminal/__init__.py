"""What `taus` and the campaigns share as programs: progress, interrupts and the exit status."""
