"""The symbol timer, and the modulator."""
