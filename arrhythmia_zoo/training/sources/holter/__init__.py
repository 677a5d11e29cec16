"""The examples of holternet: labelled beats, weakly labelled strips, and rhythms built from real waves."""
