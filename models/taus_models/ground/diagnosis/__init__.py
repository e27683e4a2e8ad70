"""What a recording looked like, and which settings would have given its frames."""
