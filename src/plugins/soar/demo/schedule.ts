/**
 * Lists what the demo's spacecraft observed, and when. The dates and products are those that SOAR's
 * clients ask for in their examples and tests, so that those queries find something.
 */

export interface Series {
  /** `products` holds descriptors and `levels` holds levels, each separated by spaces. */
  readonly products: string;
  readonly levels: string;
  readonly start: string;
  readonly count: number;
  /** This many seconds pass from one file to the next. */
  readonly cadence: number;
  /** Selects how a file's name encodes its time. */
  readonly naming: 'day' | 'range' | 'clock' | 'instant';
  /** One file covers this many seconds. */
  readonly duration: number;
  /** If this is unset, each product gets a pseudo-random number of versions. */
  readonly versions?: number;
  readonly soop?: string;
}

const DAY = 86_400;

function daily(products: string, levels: string, day: string, count: number, more = {}): Series {
  const timing = { start: `${day}T00:00`, count, cadence: DAY, duration: DAY };
  return { products, levels, naming: 'day', ...timing, ...more };
}

function images(
  [products, levels]: readonly [string, string],
  start: string,
  [count, cadence]: readonly [count: number, cadence: number],
  more: Partial<Series> = {},
): Series {
  return { products, levels, start, count, cadence, naming: 'instant', duration: 10, ...more };
}

const IN_SITU_DAYS = Object.entries({
  '2020-04-15': 3,
  '2020-06-15': 2,
  '2020-08-01': 3,
  '2020-09-01': 3,
  '2020-11-12': 3,
  '2021-02-01': 2,
  '2021-04-15': 2,
  '2021-10-08': 2,
  '2021-11-20': 11,
  '2022-03-01': 2,
  '2022-09-04': 8,
  '2022-10-09': 2,
  '2023-09-02': 3,
  '2025-01-14': 3,
});

const IN_SITU = `epd-ept-sun-rates epd-het-sun-rates epd-step-rates mag-rtn-normal mag-rtn-burst
  mag-srf-normal rpw-lfr-surv-asm rpw-lfr-surv-swf-b rpw-tds-surv-rswf-b swa-pas-grnd-mom`;

function inSitu([day, count]: [string, number]): Series[] {
  const range = { naming: 'range', start: `${day}T00:00:39`, duration: DAY - 1 };
  return [
    daily(IN_SITU, 'L2', day, count),
    daily('epd-sis-a-rates-slow', 'L2', day, count, { versions: 5 }),
    daily('epd-epthet2-nom-close mag-obs-normal stix-ql-lightcurve', 'L1', day, count),
    daily('swa-his-comp-10min', 'L3', day, count),
    daily('swa-eas1-NM3D', 'L1', day, count, range),
    daily('epd-sis-nom', 'L0', day, count, { naming: 'clock' }),
    daily('epd-sis-b-rates', 'CAL', day, 1),
    daily('epd-het-asun-rates mag swa-pas-mom stix-ql-lightcurve', 'LL02', day, count, range),
  ];
}

const FSI = 'eui-fsi174-image';
const BOTH_FSI = `${FSI} eui-fsi304-image`;
const HRI = 'eui-hrieuv174-image';
const LYMAN = 'eui-hrilya1216-image';
const SYNOPTIC = `${BOTH_FSI} metis-vl-tb phi-fdt-blos solohi-1ft spice-n-ras`;

const ACTIVE_REGION = { soop: 'R_SMALL_MRES_MCAD_AR-Long-Term' };
const NANOFLARES = { soop: 'R_BOTH_HRES_HCAD_Nanoflares' };
const ERUPTIONS = { soop: 'L_FULL_HRES_HCAD_Eruption-Watch', duration: 600 };

export const SCHEDULE: readonly Series[] = [
  daily('mag-rtn-normal-1-minute rpw-tnr-surv', 'L2', '2020-04-15', 1900),
  ...IN_SITU_DAYS.flatMap(inSitu),

  images([SYNOPTIC, 'L2'], '2020-06-18T18:00', [88, 21 * DAY]),
  images([SYNOPTIC, 'LL02'], '2022-01-06T19:00', [40, 28 * DAY]),

  images([HRI, 'L1'], '2020-03-03T10:00', [266, 60]),
  images([FSI, 'L1 L2'], '2021-02-01T00:45:12.228', [46, 1800]),
  images([FSI, 'LL01'], '2021-02-01T03:00', [4, 21_600]),
  images([FSI, 'L1'], '2022-02-11T00:00:15', [660, 130]),
  images([BOTH_FSI, 'L1 L2'], '2022-03-01T00:00:45', [12, 7200]),
  images([FSI, 'L1 L2'], '2022-04-01T00:00:50', [4, 900]),
  images([HRI, 'L1 L2'], '2022-04-01T01:00:15', [8, 420], ACTIVE_REGION),
  images([BOTH_FSI, 'L1'], '2023-04-03T15:00:20', [12, 300]),
  images([LYMAN, 'L2'], '2023-04-24T23:24:20.166', [10, 60], { versions: 1 }),
  images([FSI, 'L2'], '2023-04-27T00:00:55', [96, 900]),
  images([`${HRI} ${LYMAN}`, 'L2'], '2024-03-23T00:10', [10, 60], NANOFLARES),
  images(['eui-fsi304-image-short', 'L1 L2'], '2025-01-15T00:00:15.208', [5, 60], {
    duration: 0.2,
    versions: 2,
  }),
  images([BOTH_FSI, 'L2'], '2025-01-24T04:00:45', [6, 600]),
  images(
    [`${HRI} ${HRI}-short phi-hrt-blos spice-n-ras`, 'L2'],
    '2025-03-19T09:00',
    [12, 600],
    ACTIVE_REGION,
  ),

  images(['metis-vl-tb', 'L2'], '2022-04-02T06:00', [6, 1800], ERUPTIONS),
  images(['metis-uv-image metis-vl-image', 'L2'], '2023-02-01T01:00:48', [8, 1800]),
  images(['metis-vl-pol-angle', 'L2'], '2023-04-26T20:00', [155, 240]),
  images(['metis-vl-tb', 'L2'], '2025-05-30T08:00', [12, 3600], ERUPTIONS),
  images(['solohi-1ft', 'L2'], '2022-03-20T00:12', [12, 7200]),
  images(['spice-n-ras', 'L2'], '2022-03-02T18:10:34', [1, 0], { versions: 4 }),
  images(['spice-n-exp', 'L1'], '2023-03-03T15:02', [11, 300]),
  images(['spice-n-ras', 'L1 L2'], '2023-11-19T06:00', [4, 1800], { versions: 1 }),
];
