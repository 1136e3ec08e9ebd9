"""The JPEG XS decoder, for the codestreams that our encoder writes."""
