"""Writing an NLP in CasADi: its named entries, its derivatives, and numbers as expansions."""
