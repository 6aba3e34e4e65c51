name: bfpa-datasheets
description: BFPA on three modules at several irradiances and temperatures (Liu et al. 2023), synthetic
paper: bfpa
population: 30
evaluations: 30000
seeds: 30
# The paper read its curves off datasheet plots and did not publish them. These are generated from
# datasheet values, as papers quote them. The temperatures of ST40 are our choice.
problems:
  - name: kc200gt-1000W-25C
    datasheet: &kc200gt
      i_sc: 8.21
      v_oc: 32.9
      i_mp: 7.61
      v_mp: 26.3
      cells_in_series: 54
      alpha_sc: 3.18e-3
      beta_voc: -0.123
  - {name: kc200gt-800W-25C, datasheet: *kc200gt, irradiance: 800}
  - {name: kc200gt-600W-25C, datasheet: *kc200gt, irradiance: 600}
  - {name: kc200gt-400W-25C, datasheet: *kc200gt, irradiance: 400}
  - {name: kc200gt-200W-25C, datasheet: *kc200gt, irradiance: 200}
  - {name: kc200gt-1000W-50C, datasheet: *kc200gt, temperature: 50}
  - {name: kc200gt-1000W-75C, datasheet: *kc200gt, temperature: 75}
  - name: sm55-1000W-25C
    datasheet: &sm55
      i_sc: 3.45
      v_oc: 21.7
      i_mp: 3.15
      v_mp: 17.4
      cells_in_series: 36
      alpha_sc: 1.2e-3
      beta_voc: -0.076
  - {name: sm55-800W-25C, datasheet: *sm55, irradiance: 800}
  - {name: sm55-600W-25C, datasheet: *sm55, irradiance: 600}
  - {name: sm55-400W-25C, datasheet: *sm55, irradiance: 400}
  - {name: sm55-200W-25C, datasheet: *sm55, irradiance: 200}
  - {name: sm55-1000W-40C, datasheet: *sm55, temperature: 40}
  - {name: sm55-1000W-60C, datasheet: *sm55, temperature: 60}
  - name: st40-1000W-25C
    datasheet: &st40
      i_sc: 2.68
      v_oc: 23.3
      i_mp: 2.41
      v_mp: 16.6
      cells_in_series: 42
      alpha_sc: 3.5e-4
      beta_voc: -0.100
  - {name: st40-800W-25C, datasheet: *st40, irradiance: 800}
  - {name: st40-600W-25C, datasheet: *st40, irradiance: 600}
  - {name: st40-400W-25C, datasheet: *st40, irradiance: 400}
  - {name: st40-200W-25C, datasheet: *st40, irradiance: 200}
  - {name: st40-1000W-40C, datasheet: *st40, temperature: 40}
  - {name: st40-1000W-55C, datasheet: *st40, temperature: 55}
  - {name: st40-1000W-70C, datasheet: *st40, temperature: 70}
optimizers: [bfpa]
