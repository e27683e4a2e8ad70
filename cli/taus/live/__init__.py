"""What the commands that run until they are stopped share: pipes, UDP and the clock."""
