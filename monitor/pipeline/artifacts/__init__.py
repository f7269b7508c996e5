"""The artifacts that hide or imitate a finding. The host finds these; the chain's own are `Status` flags."""
