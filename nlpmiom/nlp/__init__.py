"""The transcription: named, scaled variables and constraints for one burn schedule."""
