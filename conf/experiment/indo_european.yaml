# @package _global_
# 16 languages and 200 traits of IELex. The paper does not list its languages, so the choice is ours.
dataset:
  table: ielex16/matrix_200.csv
  nodes: ielex16/nodes.csv
  published: https://github.com/evotext/ielex-data-and-tree, and scripts/make_tables.py makes the table from it.
sampler:
  max_minutes: 15
hydra:
  sweeper:
    params:
      model: paper,default,finished
