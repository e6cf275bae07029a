// Makes a self-signed certificate for loopback, and sends requests that trust it.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

/** Returns the value of the setting `tls`. */
export function makeCertificate(folder, name = 'server') {
  const tls = { certFile: join(folder, `${name}.crt`), keyFile: join(folder, `${name}.key`) };
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 ' +
    '-subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1';
  const files = ['-out', tls.certFile, '-keyout', tls.keyFile];
  execFileSync('openssl', [...command.split(' '), ...files], { stdio: 'pipe' });
  return tls;
}

/** Sends one request, since `fetch` cannot be given a certificate to trust. */
export async function requestOverTls({ certFile }, url, { body, ...options } = {}) {
  const response = await new Promise((resolve, reject) => {
    const ca = readFileSync(certFile);
    request(url, { ca, agent: false, ...options }, resolve)
      .on('error', reject)
      .end(body);
  });
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}
