"""The definitions of the downlink's turbo and LDPC codes, which encoders and decoders share."""
