"""Answers the changes to one cycle's plan.

`day` leads, and `apply` changes the terms. `facts` repairs the plan after changes that cannot be refused,
within the `grace`. `requests` accepts or refuses the others, and `choosing` decides what gives way when not
all fits. `wait_list` hands out any room that is left, and `outcome` says what moved and what is late.
"""
