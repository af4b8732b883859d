# The paper's sizes.
defaults: [custom, _self_]
name: paper
