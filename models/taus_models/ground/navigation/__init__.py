"""What a navigator gets from a pass: tables, tracking data messages and normal points."""
