"""What `size` is made of.

`problem` and `flights` turn a campaign into margins. The other modules know only those numbers, so
they can be tested on simulated ones: `search` finds a design, with the help of a `surrogate`, and
`confirmation` judges it on fresh cases.
"""
