"""What passes between stages. A stage imports these, and never another stage."""
