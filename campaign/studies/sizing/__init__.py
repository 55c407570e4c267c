"""What `size` is made of.

`problem`, `constraints` and `flights` turn a campaign into `margins`, and `findings` turns the
answer back. The other modules know only numbers, so they can be tested on simulated ones. `search`
flies the `proposals` of a `surrogate` of its `trials`, and `confirmation` judges its design.
"""
