"""The problem linearised about one path, which gives a schedule, a bound and any shortfall.

`places` lists where a burn could be made, and `model` what each would do. `programme` solves a
linear programme over some of them. `bound` gives it all the places, and `schedule` a few at a time.
"""
