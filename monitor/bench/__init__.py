"""Hardware in the loop: the virtual board, and the checks of a board.

`glassbox board`: `signals` feed a `virtual_board` of one of the `designs`, with its `faults` and `bugs`. Its
firmware is `own_firmware`, `avr_board` or one of the `emulators`, and its line a `pseudo_terminal` or `rig`.

`glassbox hil`: `hil` follows a `plan`. It takes a `capture` through a `tape`, and `judgment` runs the
`*_checks` on it. `causes` then undoes `frame_mistakes` and `sample_mistakes`, and judges again.
"""
