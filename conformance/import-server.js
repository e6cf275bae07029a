// Runs a server that imports a table for each line of JSON on standard input, and answers each line
// with another. Starting `tapwell import` for each of several hundred files would take minutes.
import { createInterface } from 'node:readline';
import { DuckDBInstance } from '@duckdb/node-api';
import { startServer } from '../dist/index.js';

const reply = (message) => console.log(JSON.stringify(message));

const server = await startServer();
const duckdb = await (await DuckDBInstance.create()).connect();
try {
  reply({ url: server.url });
  for await (const line of createInterface({ input: process.stdin })) {
    // With a `query`, DuckDB first writes the file as Parquet.
    const { name, query, ...source } = JSON.parse(line);
    if (query) await duckdb.run(`COPY (${query}) TO '${source.file}' (FORMAT parquet)`);
    await server.addTable(name, source).then(
      () => reply({}),
      (error) => reply({ error: error.message }),
    );
  }
} finally {
  await server.close();
}
