"""A tag can be found only in catch that was searched for it, after it was released.

`reading.read_exposure` is the way in. It spreads releases and catches over their days, so no
answer depends on how an office has summed them.
"""
