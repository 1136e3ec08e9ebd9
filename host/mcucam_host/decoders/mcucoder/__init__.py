"""MCUCoder's decoder."""

from mcucam_host.decoders.mcucoder.decoder import NeuralDecoder

DECODERS = {"neural": NeuralDecoder}
