# Methods for every study, by name. A methods.yaml in --config-dir takes the place of this file.
# The shipped tests need no entry, unless it is to give one a label.
methods: {}
