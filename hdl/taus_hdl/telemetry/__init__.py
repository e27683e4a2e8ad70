"""From payload to channel symbols: the framer, the block coder and the symbol coder."""
