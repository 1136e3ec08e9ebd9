"""What every learned codec's training shares: photos, the loop and checkpoints."""
