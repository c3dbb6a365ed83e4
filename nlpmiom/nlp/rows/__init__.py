"""The parts of the NLP, each of which declares its entries and fills them for a schedule."""
