# @package _global_
# The Kra-Dai looms of Buckley et al. (2025).
dataset:
  table: looms/matrix.csv
  nodes: looms/nodes.csv
  published: https://github.com/emmakopp1/kd_looms, and scripts/make_tables.py makes the table from it.
sampler:
  max_minutes: 6
hydra:
  sweeper:
    params:
      model: paper,default,finished
