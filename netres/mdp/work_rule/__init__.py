"""Work rules: policies that fit in a few sentences, and the search for a good one."""
