"""One file for each format. A reader turns text into a `Draft`; `recognise.py` chooses the reader."""
