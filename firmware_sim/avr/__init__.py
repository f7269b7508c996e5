"""The front end in C for the ATmega328P (`firmware/`), and the bench that runs it in simavr (`harness/`)."""
