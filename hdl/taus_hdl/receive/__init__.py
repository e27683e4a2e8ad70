"""What happens to every uplink sample: the front end, the carrier, and the stages that take its baseband."""
