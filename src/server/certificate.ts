/** Reads and checks the certificate and key that the server speaks TLS with, and renews them. */
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, type Server } from 'node:tls';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../base/encoding.js';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import { repeat } from '../base/teardown.js';
import type { Settings } from '../config/settings.js';

const RENEWAL_SECONDS = 60;

export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

/** Returns undefined if the settings ask for plain HTTP. */
export async function readCertificate({ tls }: Settings): Promise<Certificate | undefined> {
  const { certFile, keyFile } = tls;
  if (certFile === undefined && keyFile === undefined) return undefined;
  if (certFile === undefined || keyFile === undefined) {
    throw refusal(
      'TLS needs both a certificate and its private key.',
      'Give --tls-cert and --tls-key, or the settings tls.certFile and tls.keyFile.',
    );
  }
  const cert = await readPem(certFile, 'certificate');
  const key = await readPem(keyFile, 'private key');
  if (key.includes('ENCRYPTED')) {
    throw refusal(
      `The private key in ${keyFile} is protected by a passphrase.`,
      'Write a copy without one, with `openssl pkey -in OLD -out NEW`.',
    );
  }
  const privateKey = parse(keyFile, () => createPrivateKey(key));
  if (!parse(certFile, () => new X509Certificate(cert)).checkPrivateKey(privateKey)) {
    throw refusal(
      `The private key in ${keyFile} does not belong to the first certificate in ${certFile}.`,
      "The server's own certificate must come first, before those of its issuers.",
    );
  }
  parse(certFile, () => createSecureContext({ cert, key }));
  return { cert, key };
}

/** Reads the files again now and then, so that a renewed certificate needs no restart. */
export function watchCertificate(server: Server, settings: Settings, log: Logger) {
  let served: string | undefined;
  const renew = async () => {
    const certificate = (await readCertificate(settings))!;
    if (certificate.cert === served) return;
    server.setSecureContext(certificate);
    served = certificate.cert;
    const { validTo } = new X509Certificate(served);
    if (new Date(validTo) < new Date()) log.warn({ validTo }, 'the certificate has expired');
  };
  // A renewal replaces two files one after the other, so the old pair stays in use if they differ.
  return repeat(RENEWAL_SECONDS, renew, (err) => log.warn({ err }, 'cannot renew the certificate'));
}

async function readPem(path: string, what: 'certificate' | 'private key'): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => {
    const why = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw refusal(`Cannot read the ${what} in ${path}: ${why}.`);
  });
  // OpenSSL refuses the encodings, indentation and blank lines that editors and mail leave behind.
  const lines = iconv.decode(bytes, unicodeEncodingOf(bytes) ?? 'latin1').split(/\s*[\r\n]\s*/);
  const text = `${lines.join('\n').trim()}\n`;
  if (text.includes(`${what.toUpperCase()}-----`)) return text;
  throw refusal(
    `${path} holds no ${what} in PEM format.`,
    `Look for a file with a line such as -----BEGIN ${what.toUpperCase()}-----.`,
  );
}

function parse<Value>(path: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw refusal(`Cannot use ${path} for TLS: ${messageOf(error)}.`);
  }
}

function refusal(message: string, hint?: string): TapwellError {
  return new TapwellError('bad-setting', message, { hint });
}
