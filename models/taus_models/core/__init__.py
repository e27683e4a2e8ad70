"""The description of the core that gateware and model share: options, registers, formats, loop design."""
