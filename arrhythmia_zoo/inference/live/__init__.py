"""holternet on samples as they arrive: chunks, the loop around its stream file, and beats and episodes from that."""
