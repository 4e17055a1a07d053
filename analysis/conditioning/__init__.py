"""What every signal needs before it is analysed. It imports none of the analyses."""
