"""Telecommand as both ends of the link know it: codes, frames, the CLCW and the sending procedure."""
