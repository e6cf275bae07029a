/** Hashes passwords with scrypt, and checks a password against its hash. */
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { TapwellError } from '../base/errors.js';

/** Holds scrypt's parameters. `ln` is the base-2 logarithm of N. */
interface Cost {
  readonly ln: number;
  readonly r: number;
  readonly p: number;
}

/** Of the equally strong settings that OWASP recommends, this one takes only 16 MiB. */
const FULL_COST: Cost = { ln: 14, r: 8, p: 5 };
/** This is for throwaway servers in tests, whose passwords protect nothing. */
export const TEST_COST: Cost = { ln: 4, r: 8, p: 1 };

const KEY_BYTES = 32;
const MAX_PASSWORD_LENGTH = 1024;
const HASH = /^\$scrypt\$ln=(\d+),r=(\d+),p=(\d+)\$([^$]+)\$([^$]+)$/;

/** No password matches this. Checking it makes an unknown name take as long as a known one. */
export const NO_PASSWORD = formatHash(FULL_COST, randomBytes(16), randomBytes(KEY_BYTES));

export async function hashPassword(password: string, cost = FULL_COST): Promise<string> {
  if (password === '' || password.length > MAX_PASSWORD_LENGTH || /\p{Cc}/u.test(password)) {
    throw new TapwellError(
      'bad-parameter',
      `A password must be one line of 1 to ${MAX_PASSWORD_LENGTH} characters, with no control character.`,
    );
  }
  const salt = randomBytes(16);
  return formatHash(cost, salt, await deriveKey(password, salt, cost));
}

export async function matchesHash(password: string, hash: string): Promise<boolean> {
  const [, ln, r, p, salt, key] = HASH.exec(hash) ?? [];
  const expected = Buffer.from(key ?? '', 'base64');
  if (expected.length !== KEY_BYTES) return false;
  const cost = { ln: Number(ln), r: Number(r), p: Number(p) };
  return timingSafeEqual(await deriveKey(password, Buffer.from(salt!, 'base64'), cost), expected);
}

/** Writes the PHC string format, which records the cost so that a later release can raise it. */
function formatHash({ ln, r, p }: Cost, salt: Buffer, key: Buffer): string {
  const encoded = [salt, key].map((bytes) => bytes.toString('base64').replace(/=+$/, ''));
  return `$scrypt$ln=${ln},r=${r},p=${p}$${encoded.join('$')}`;
}

function deriveKey(password: string, salt: Buffer, { ln, r, p }: Cost): Promise<Buffer> {
  // Keyboards differ in whether they send an accented letter as one code point or two.
  const normalised = password.normalize('NFC');
  return new Promise((resolve, reject) => {
    scrypt(normalised, salt, KEY_BYTES, { N: 2 ** ln, r, p }, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}
