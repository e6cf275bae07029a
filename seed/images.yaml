description: Images that were generated for the demo from demo.stars. They are not observations.
constants:
  calib_level: 2
filters:
  B: 390 to 490 nm
  V: 500 to 590 nm
