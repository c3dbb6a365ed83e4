"""What is computed from a plan. Shares no arc code with the NLP."""
