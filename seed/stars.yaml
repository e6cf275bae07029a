description: >-
  The 5,044 stars down to magnitude 6, from XHIP (Anderson and Francis 2012), as prepared for
  d3-celestial by Olaf Frohn.
position: { ra: ra, dec: dec }
columns:
  hip:
    type: int
    index: true
    ucd: meta.id;meta.main
    description: Number in the Hipparcos catalogue.
  ra:
    unit: deg
    ucd: pos.eq.ra;meta.main
    coosys: ICRS
    description: Right ascension, to four decimals.
  dec:
    unit: deg
    ucd: pos.eq.dec;meta.main
    coosys: ICRS
    description: Declination, to four decimals.
  mag:
    unit: mag
    ucd: phot.mag;em.opt.V
    description: Apparent visual magnitude.
  bv:
    unit: mag
    ucd: phot.color;em.opt.B;em.opt.V
    description: B-V colour index.
  name:
    ucd: meta.id
    description: Proper name, if the star has one.
