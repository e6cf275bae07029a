// Provides region texts with their printed forms, and seeded random damage to them.
import fc from 'fast-check';

export const SAMPLES = [
  ['12.3 45.6', '12.3 45.6'],
  [' -10\t+4.5e1\n.5 ', '350 45 0.5'],
  ['10 10 10.2 10 10.2 10.2 10 10.2', '10 10 10.2 10 10.2 10.2 10 10.2'],
  ['Position GALACTIC 10 20', '10 20'],
  ['circle ICRS GEOCENTER SPHERICAL2 10 20 0.5', '10 20 0.5'],
  ['Polygon J2000 1 4 2 4 2 5', '1 4 2 4 2 5'],
  ['Not(Circle FK4 B1950 1 2 3)', 'NOT (CIRCLE FK4 1 2 3)'],
  [
    'Union ICRS (Position 1 2 Intersection (circle 1 2 3 Not (polygon 1 2 3 4 0 5)))',
    'UNION ICRS (POSITION 1 2 INTERSECTION (CIRCLE 1 2 3 NOT (POLYGON 1 2 3 4 0 5)))',
  ],
  [
    'range 10 20 -5 5',
    'INTERSECTION (CIRCLE 0 90 95 CIRCLE 0 -90 95 INTERSECTION (CIRCLE 100 0 90 CIRCLE 290 0 90))',
  ],
];

const INSERTS = [
  '',
  '',
  '(',
  ')',
  ' ',
  '-',
  '.',
  'e',
  '9',
  '1e400',
  ' NaN ',
  ' 7 ',
  ' Not ',
  'Box',
  'ß',
];

export const damagedRegions = fc
  .tuple(
    fc.constantFrom(...SAMPLES.map(([text]) => text)),
    fc.array(fc.tuple(fc.nat(), fc.nat(4), fc.constantFrom(...INSERTS)), {
      minLength: 1,
      maxLength: 3,
    }),
  )
  .map(([sample, edits]) =>
    edits.reduce((text, [place, length, insert]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + insert + text.slice(at + length);
    }, sample),
  );
