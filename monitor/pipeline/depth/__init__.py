"""The depth index: `features` of the last 20 s of waves, a fitted `table`, and the `index` that they give."""
