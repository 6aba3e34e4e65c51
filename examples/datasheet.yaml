# A 540 W module at 25 °C and 1000 W/m². Try: pvbench fit --datasheet examples/datasheet.yaml
i_sc: 13.847          # [A]
v_oc: 49.5            # [V]
i_mp: 12.965          # [A]
v_mp: 41.65           # [V]
cells_in_series: 72
alpha_sc: 0.038 %/K   # or a number in A/K
beta_voc: -0.282 %/K  # or a number in V/K
gamma_pmp: -0.35 %/K  # optional; pvbench module uses it
