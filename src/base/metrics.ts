/** Defines the metrics that a server exposes to Prometheus. */
import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600, 3600];

export class Metrics {
  readonly registry = new Registry();

  readonly requests = new Histogram({
    name: 'tapwell_request_seconds',
    help: 'Time taken by HTTP requests.',
    labelNames: ['route', 'status'],
    buckets: SECONDS,
    registers: [this.registry],
  });

  readonly queries = new Histogram({
    name: 'tapwell_query_seconds',
    help: 'Time taken by queries. The outcome is "ok" or an error code.',
    labelNames: ['mode', 'outcome'],
    buckets: SECONDS,
    registers: [this.registry],
  });

  readonly rows = new Counter({
    name: 'tapwell_rows_total',
    help: 'Result rows written.',
    labelNames: ['mode'],
    registers: [this.registry],
  });

  /**
   * Adds a gauge that calls `read` whenever the metrics are collected. `aggregator` combines the
   * values of a server's processes.
   */
  watch(name: string, help: string, read: () => number, aggregator: 'sum' | 'max' = 'sum'): void {
    new Gauge({
      aggregator,
      name: `tapwell_${name}`,
      help,
      registers: [this.registry],
      collect() {
        this.set(read());
      },
    });
  }

  watchProcess(): void {
    this.watch('resident_bytes', 'Resident memory of the server.', () => process.memoryUsage.rss());
    this.watch('cpu_seconds', 'Processor time used by the server since it started.', () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    });
  }

  countQuery(mode: 'sync' | 'async', seconds: number, rows = 0, outcome = 'ok'): void {
    this.queries.observe({ mode, outcome }, seconds);
    this.rows.inc({ mode }, rows);
  }
}
