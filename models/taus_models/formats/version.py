"""The version that scenario files and results carry as `format_version`."""

FORMAT_VERSION = 1
