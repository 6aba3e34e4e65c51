# The measured benchmark curves [V, A, °C], and the problems that the literature poses on them.
# Lower bounds are 0, and 1 for the ideality. `upper` is Iph, I0, Rs, Rsh, n.
curves:
  rtc:
    source: >-
      RTC France cell. Easwarakhanthan, Bottin, Bouhouch and Boutrit 1986,
      International Journal of Solar Energy 4, 1-12
    temperature: 33
    voltage: [-0.2057, -0.1291, -0.0588, 0.0057, 0.0646, 0.1185, 0.1678, 0.2132, 0.2545, 0.2924,
              0.3269, 0.3585, 0.3873, 0.4137, 0.4373, 0.459, 0.4784, 0.496, 0.5119, 0.5265,
              0.5398, 0.5521, 0.5633, 0.5736, 0.5833, 0.59]
    current: [0.764, 0.762, 0.7605, 0.7605, 0.76, 0.759, 0.757, 0.757, 0.7555, 0.754, 0.7505,
              0.7465, 0.7385, 0.728, 0.7065, 0.6755, 0.632, 0.573, 0.499, 0.413, 0.3165, 0.212,
              0.1035, -0.01, -0.123, -0.21]
  pwp201:
    source: >-
      Photowatt PWP201 module. Easwarakhanthan, Bottin, Bouhouch and Boutrit 1986,
      International Journal of Solar Energy 4, 1-12
    temperature: 45
    voltage: [0.1248, 1.8093, 3.3511, 4.7622, 6.0538, 7.2364, 8.3189, 9.3097, 10.2163, 11.0449,
              11.8018, 12.4929, 13.1231, 13.6983, 14.2221, 14.6995, 15.1346, 15.5311, 15.8929,
              16.2229, 16.5241, 16.7987, 17.0499, 17.2793, 17.4885]
    current: [1.0315, 1.03, 1.026, 1.022, 1.018, 1.0155, 1.014, 1.01, 1.0035, 0.988, 0.963,
              0.9255, 0.8725, 0.8075, 0.7265, 0.6345, 0.5345, 0.4275, 0.3185, 0.2085, 0.101,
              -0.008, -0.111, -0.209, -0.303]
  stm6:
    source: >-
      STM6-40/36 module. Tong and Pora 2016, Applied Energy 176, as printed in Table 16 of
      Xiong et al. 2023, doi:10.1155/2023/3788453
    temperature: 51
    voltage: [0.0, 0.118, 2.237, 5.434, 7.26, 9.68, 11.59, 12.6, 13.37, 14.09, 14.88, 15.59,
              16.4, 16.71, 16.98, 17.13, 17.32, 17.91, 19.08, 21.02]
    current: [1.663, 1.663, 1.661, 1.653, 1.65, 1.645, 1.64, 1.636, 1.629, 1.619, 1.597, 1.581,
              1.542, 1.524, 1.5, 1.485, 1.465, 1.388, 1.118, 0.0]
  stp6:
    source: >-
      STP6-120/36 module. Tong and Pora 2016, Applied Energy 176, as printed in Table 17 of
      Xiong et al. 2023, doi:10.1155/2023/3788453, with the third voltage corrected to 9.74
    temperature: 55
    voltage: [0.0, 9.06, 9.74, 10.32, 11.17, 11.81, 12.36, 12.74, 13.16, 13.59, 14.17, 14.58,
              14.93, 15.39, 15.71, 16.08, 16.34, 16.76, 16.9, 17.1, 17.25, 17.41, 17.65, 19.21]
    current: [7.48, 7.45, 7.42, 7.44, 7.41, 7.38, 7.37, 7.34, 7.29, 7.23, 7.1, 6.97, 6.83, 6.58,
              6.36, 6.0, 5.75, 5.27, 5.07, 4.79, 4.56, 4.29, 3.83, 0.0]

problems:
  rtc-sdm:
    {curve: rtc, model: sdm, cells: 1, upper: [1, 1.0e-6, 0.5, 100, 2],
     residual: 9.86021877892e-4, current: 7.73006268994e-4}
  rtc-ddm:
    {curve: rtc, model: ddm, cells: 1, upper: [1, 1.0e-6, 0.5, 100, 2],
     residual: 9.82484851785e-4, current: 7.41937050127e-4}
  rtc-tdm:
    {curve: rtc, model: tdm, cells: 1, upper: [1, 1.0e-6, 0.5, 100, 2],
     residual: 9.82484851785e-4, current: 7.33004634846e-4}
  pwp201:
    {curve: pwp201, model: sdm, cells: 36, upper: [2, 5.0e-5, 2, 2000, 50],
     residual: 2.42507486810e-3, current: 2.05296064084e-3}
  pwp201-lumped:
    {curve: pwp201, model: sdm, cells: 1, upper: [2, 5.0e-5, 2, 2000, 50],
     residual: 2.42507486810e-3, current: 2.05296064084e-3}
  stm6:
    {curve: stm6, model: sdm, cells: 36, upper: [2, 5.0e-5, 0.36, 1000, 60],
     residual: 1.72981370994e-3, current: 1.72192151204e-3}
  stp6:
    {curve: stp6, model: sdm, cells: 36, upper: [8, 5.0e-5, 0.36, 1500, 50],
     residual: 1.66006031251e-2, current: 1.42510635577e-2}
