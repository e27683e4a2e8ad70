"""The constants of the turbo codes, from section 6.3 of CCSDS 131.0-B-5."""

from fractions import Fraction

#: Each encoder's connections. The highest of the five bits is the register's input, and the lowest its end.
FEEDBACK = 0b10011
FORWARD = {1: 0b11011, 2: 0b10101, 3: 0b11111}
#: What is sent for each bit: an output, of which 0 is the input itself, and the encoder that gives it.
#: Encoder "a" takes the frame in order and "b" takes it interleaved. Rate 1/2 alternates between two lists.
OUTPUTS = {
    Fraction(1, 2): (("0a", "1a"), ("0a", "1b")),
    Fraction(1, 3): (("0a", "1a", "1b"),),
    Fraction(1, 4): (("0a", "2a", "3a", "1b"),),
    Fraction(1, 6): (("0a", "1a", "2a", "3a", "1b", "3b"),),
}
#: The interleaver's primes. The book lists eight, of which these lengths of frame use four.
PRIMES = (31, 37, 43, 47)
