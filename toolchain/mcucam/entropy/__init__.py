"""The sending half of the latent coder, whose decoder is `mcucam_host.entropy`."""
