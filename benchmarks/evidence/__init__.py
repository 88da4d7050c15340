"""The seas, recordings and scores behind docs/accuracy.md. The tests use them too."""
