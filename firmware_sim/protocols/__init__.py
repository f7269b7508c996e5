"""Wire formats. Each module holds an encoder and a decoder side by side: bytes in, values out, and no I/O."""
