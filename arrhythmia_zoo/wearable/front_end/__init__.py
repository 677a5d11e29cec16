"""The causal front end. Every stage takes samples as they arrive and keeps a bounded state.

No result depends on how the samples are cut into chunks. Times are in ticks of 1/128 s.
"""
